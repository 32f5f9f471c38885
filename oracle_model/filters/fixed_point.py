"""The number format: integers scaled by 10^18, divided as Solidity divides."""

import operator
from typing import SupportsIndex

from oracle_model.errors import InputError

WAD = 10**18
MAX_PRICE = 10**33
MAX_PERIOD = 10_000


def div_toward_zero(numerator: int, denominator: int) -> int:
    """Solidity's `/` for a positive denominator. Python's `//` floors: -7 // 2 is -4, not -3."""
    if numerator < 0:
        return -(-numerator // denominator)
    return numerator // denominator


def rescale(number: int, decimals: int, new_decimals: int) -> int:
    """A scaled integer in other decimals, truncated toward zero."""
    scale: int = 10 ** abs(new_decimals - decimals)
    if new_decimals >= decimals:
        return number * scale
    return div_toward_zero(number, scale)


def checked_price(price: SupportsIndex) -> int:
    """The price as a plain integer, if it is one from 1 to 10^33."""
    value = price if type(price) is int else _integer(price, "a price (scaled by WAD = 10**18)")
    if not 1 <= value <= MAX_PRICE:
        raise InputError(f"a price must be from 1 to 10**33 wei, not {_brief(value)}")
    return value


def checked_period(period: SupportsIndex, least: int = 1) -> int:
    """The period as a plain integer, if it is one from `least` to 10,000."""
    value = _integer(period, "the period")
    if not least <= value <= MAX_PERIOD:
        raise InputError(f"the period must be from {least} to {MAX_PERIOD:,}, not {_brief(value)}")
    return value


def format_fixed(value: int, decimals: int = 18) -> str:
    """The exact decimal text of a scaled integer, with no trailing zeros."""
    whole, fraction = divmod(abs(value), 10**decimals)
    digits = str(fraction).zfill(decimals).rstrip("0")
    return f"{'-' if value < 0 else ''}{whole}{'.' if digits else ''}{digits}"


def _integer(value: SupportsIndex, name: str) -> int:
    if type(value) is int:
        return value
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {type(value).__name__}")
    return operator.index(value)


def _brief(value: int) -> str:
    return str(value) if value.bit_length() <= 256 else f"a number of {value.bit_length()} bits"
