"""The flags that say how to read a price file, for every command that takes one."""

import argparse

from oracle_model.prices.bars import SOURCES
from oracle_model.prices.hints import TOKENS
from oracle_model.prices.times import ORDERS


def add_price_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the price file").add_argument
    add("--column", metavar="C", help="the price column's name, or its number from 1")
    add("--source", choices=SOURCES, default="close", help="which price of a bar (default: close)")
    add("--decimals", metavar="N", help="prices are scaled by 10^N")
    add("--interval", metavar="1h", help="resample to one sample per interval")
    add("--time-column", metavar="C", help="the time column's name or number, or none")
    add("--date-order", choices=ORDERS, help="how to read a date such as 01/02/2024")
    add("--decimal-mark", metavar="{point,comma}", help="how to read 1,234")
    add("--encoding", metavar="NAME", help="the file's text encoding, such as cp1251")
    add("--json-key", metavar="KEY", help="which list of a JSON file holds the prices")
    add("--asset", metavar="NAME", help="which of several assets in the file")
    add("--token-decimals", metavar="6,18", help="of token0 and token1")
    add("--base-token", choices=TOKENS, help="the one whose price a tick gives")
    add("--skip-bad-rows", action="store_true", help="pass over rows that cannot be read")
