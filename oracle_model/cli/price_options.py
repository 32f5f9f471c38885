"""The flags that say how to read a price file, for every command that takes one."""

import argparse
from dataclasses import fields, replace

from oracle_model.cli.common import duration, note, whole_number
from oracle_model.prices.bars import SOURCES
from oracle_model.prices.layout import Hints
from oracle_model.prices.reader import Series, read_prices
from oracle_model.prices.times import ORDERS

TOKENS = ("token0", "token1")
_MARKS = {"point": ".", "dot": ".", "comma": ",", ".": ".", ",": ","}


def add_price_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the price file").add_argument
    add("--column", metavar="C", help="the price column's name, or its number from 1")
    add("--source", choices=SOURCES, default="close", help="which price of a bar (default: close)")
    add("--decimals", type=whole_number(0, 77), metavar="N", help="prices are scaled by 10^N")
    add("--interval", type=duration, metavar="1h", help="resample to one sample per interval")
    add("--time-column", metavar="C", help="the time column's name or number, or none")
    add("--date-order", choices=ORDERS, help="how to read a date such as 01/02/2024")
    add("--decimal-mark", choices=_MARKS, metavar="{point,comma}", help="how to read 1,234")
    add("--encoding", metavar="NAME", help="the file's text encoding, such as cp1251")
    add("--json-key", metavar="KEY", help="which list of a JSON file holds the prices")
    add("--asset", metavar="NAME", help="which of several assets in the file")
    add("--token-decimals", type=_two_decimals, metavar="6,18", help="of token0 and token1")
    add("--base-token", choices=TOKENS, help="the one whose price a tick gives")
    add("--skip-bad-rows", action="store_true", help="pass over rows that cannot be read")


def _two_decimals(text: str) -> tuple[int, int]:
    if text.count(",") != 1:
        raise argparse.ArgumentTypeError("give token0's decimals and token1's, as in 6,18")
    first, second = (whole_number(0, 36)(each.strip()) for each in text.split(","))
    return first, second


def hints_of(arguments: argparse.Namespace) -> Hints:
    given = {field.name: getattr(arguments, field.name) for field in fields(Hints)}
    return replace(Hints(**given), decimal_mark=_MARKS.get(arguments.decimal_mark))


def read_series(name: str, hints: Hints) -> Series:
    """Read a file, and tell the user how it was read."""
    series = read_prices(name, hints)
    for line in series.notes:
        note(line)
    return series
