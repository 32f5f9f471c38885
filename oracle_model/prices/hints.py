"""What the user has said about a price file."""

from dataclasses import dataclass

from oracle_model.errors import InputError
from oracle_model.options import Options, duration, one_of, option, switch, whole_number
from oracle_model.prices.bars import SOURCES
from oracle_model.prices.times import ORDERS

TOKENS = ("token0", "token1")
_MARKS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}


def _decimal_mark(text: str) -> str:
    return _MARKS[one_of(_MARKS)(text)]


def _two_decimals(text: str) -> tuple[int, int]:
    if text.count(",") != 1:
        raise InputError("give token0's decimals and token1's, as in 6,18")
    first, second = (whole_number(0, 36)(each.strip()) for each in text.split(","))
    return first, second


@dataclass(frozen=True, kw_only=True)
class Hints(Options):
    column: str | None = option()
    time_column: str | None = option()
    source: str = option(one_of(SOURCES), "close")
    decimals: int | None = option(whole_number(0, 77))
    decimal_mark: str | None = option(_decimal_mark)
    date_order: str | None = option(one_of(ORDERS))
    encoding: str | None = option()
    json_key: str | None = option()
    interval: int | None = option(duration)
    skip_bad_rows: bool = switch()
    asset: str | None = option()
    token_decimals: tuple[int, int] | None = option(_two_decimals)
    base_token: str | None = option(one_of(TOKENS))
