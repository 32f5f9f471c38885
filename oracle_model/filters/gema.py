"""GEMA, the Greater Exponential Moving Average. Its twin is contracts/libraries/Gema.sol."""

from decimal import Decimal
from fractions import Fraction

from oracle_model.errors import InputError
from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import WAD, checked_period
from oracle_model.tables import to_decimal

Smoothing = int | float | str | Decimal | Fraction


def step(value: int, price: int, period: int, smoothing: int) -> int:
    """The value after one sample. A value of 0 means no sample yet; `smoothing` is in WAD."""
    if value == 0 or price < value:
        return price
    return value + (price - value) * smoothing // ((period + 1) * WAD)


def smoothing_in_wad(smoothing: Smoothing, period: int) -> int:
    """The smoothing in WAD, if it is exact there and 0 < smoothing <= period + 1.

    A float stands for the decimal that Python prints for it, so 0.1 is exactly one tenth.
    """
    if isinstance(smoothing, bool):
        raise TypeError("the smoothing must be a number, not bool")
    if isinstance(smoothing, Fraction):
        exact = smoothing
    else:
        exact = Fraction(to_decimal(str(smoothing), "the smoothing"))
    if not 0 < exact <= period + 1:
        raise InputError(
            f"the smoothing must be above 0 and at most period + 1 = {period + 1}, not {smoothing}"
        )
    if (exact * WAD).denominator != 1:
        raise InputError(f"the smoothing must be exact in 18 decimals, which {smoothing} is not")
    return int(exact * WAD)


class Gema(Filter):
    """Follows a fall at once, and a rise by smoothing / (period + 1) of the way each sample."""

    def __init__(self, period: int = 20, smoothing: Smoothing = 2) -> None:
        self._period = checked_period(period)
        self._smoothing = smoothing_in_wad(smoothing, self._period)
        self.reset()

    def _advance(self, price: int) -> int:
        return step(self._value or 0, price, self._period, self._smoothing)


class ScaledGema(Gema):
    """A GEMA whose smoothing is given in WAD, as the contract takes it."""

    def __init__(self, period: int, smoothing: int) -> None:
        self._period, self._smoothing = period, smoothing
        self.reset()
