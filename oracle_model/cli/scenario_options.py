"""The flags that change a scenario, which `simulate` and `recommend` share."""

import argparse
from collections.abc import Callable, Collection
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from oracle_model.cli.common import naming_flags, number, whole_number
from oracle_model.cli.price_options import TOKENS, hints_of, read_series
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.prices.bars import SOURCES
from oracle_model.prices.layout import Hints
from oracle_model.prices.reader import Series
from oracle_model.prices.times import ORDERS
from oracle_model.simulate import loader
from oracle_model.simulate.markets import NUMBER_KEYS
from oracle_model.simulate.oracles import FEEDS
from oracle_model.simulate.scenario import Scenario
from oracle_model.tables import Table

_MONEY = number("0", "1e15")
SWEEPS: dict[str, Callable[[str], int | Decimal]] = {
    "period": whole_number(1, MAX_PERIOD),
    "depth": number("1", "1e15"),
    "volatility": number("0", "100"),
    **dict.fromkeys(NUMBER_KEYS, _MONEY),
}
# Each flag that stands for a key of the scenario, and that key's table.
_OVERRIDES = {
    "period": "sampling",
    "feed": "sampling",
    "reserve": "pool",
    "base": "pool",
    "fee": "pool",
    "volatility": "price",
    "samples": "price",
    "funds": "market",
    "book": "market",
    "capital": "attack",
}


def add_scenario_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("changing the scenario").add_argument
    add("--filter", action="append", metavar="F", help="as in gema,tema:30,file.py:Class")
    add("--period", type=SWEEPS["period"], metavar="N", help="of oracles that name none")
    add("--feed", choices=FEEDS, help="sample the pool's spot price or its time average")
    add("--pool", type=Path, metavar="POOL.json", help="a real pool, as snapshot writes it")
    add("--base", metavar="SYMBOL", help="its token that is the collateral (default: token0)")
    add("--reserve", type=SWEEPS["depth"], metavar="R", help="the pool's quote reserve")
    add("--fee", type=number("0", "50"), metavar="PERCENT", help="the pool's fee")
    add("--funds", type=_MONEY, metavar="MONEY", help="what can be borrowed")
    add("--book", type=_MONEY, metavar="MONEY", help="the collateral of the loans that are out")
    add("--capital", type=_MONEY, metavar="MONEY", help="the attacker's (default: any)")
    add("--volatility", type=SWEEPS["volatility"], metavar="PERCENT", help="for each sample")
    add("--samples", type=whole_number(2, loader.MAX_SAMPLES), metavar="N", help="the length")
    add("--seed", type=whole_number(0, 2**64), metavar="N", help="default: 1")
    add("--prices", metavar="FILE", help="take the outside price from this file")


def sweep_of(names: Collection[str]) -> Callable[[str], tuple[str, list[float]]]:
    """An argument type for one of these names with its values."""

    def parse(text: str) -> tuple[str, list[float]]:
        name, _, values = text.partition("=")
        if name not in names:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(names)}")
        return name, list(dict.fromkeys(float(SWEEPS[name](each)) for each in values.split(",")))

    return parse


def scenario_of(arguments: argparse.Namespace, name: str, interval: int | None = None) -> Scenario:
    """`interval` takes the place of the scenario's own."""
    tables, folder = loader.read_tables(name)
    changes: dict[str, Any] = {} if arguments.seed is None else {"seed": arguments.seed}
    for key, section in _OVERRIDES.items():
        if getattr(arguments, key) is not None:
            changes.setdefault(section, {})[key] = getattr(arguments, key)
    if arguments.pool:
        changes.setdefault("pool", {})["file"] = str(arguments.pool)
    if arguments.filter:
        words = [word.strip() for text in arguments.filter for word in text.split(",")]
        changes["oracle"] = list(map(_oracle_table, words))
    if arguments.interval and not arguments.prices and "file" not in tables.get("price", {}):
        changes.setdefault("sampling", {})["interval"] = arguments.interval
    if interval:
        changes.setdefault("sampling", {})["interval"] = interval
    if arguments.prices:
        if arguments.volatility is not None or arguments.samples is not None:
            raise InputError("--volatility and --samples shape a random walk, not a price file")
        changes.setdefault("price", {})["file"] = arguments.prices
    tables = loader.overlaid(tables, changes)
    series = _series(arguments, Table(tables.get("price", {}), "[price]", None), folder)
    if series is None and name == "history":
        raise InputError("the scenario history needs --prices FILE")
    given = (key for key in _OVERRIDES if getattr(arguments, key) is not None)
    flags = {f"{key} in [{_OVERRIDES[key]}]": f"--{key}" for key in given}
    flags |= {"give file too": "give --pool too"} if arguments.base else {}
    flags |= {"[[oracle]]": "--filter"} if arguments.filter else {}
    flags |= {"interval in [sampling]": "--interval"} if arguments.interval else {}
    with naming_flags(flags):
        return loader.parse_scenario(Path(name).stem, tables, folder, series)


def _oracle_table(word: str) -> dict[str, Any]:
    name, _, last = word.rpartition(":")
    period = {"period": int(last)} if name and last.isdecimal() and len(last) < 9 else {}
    name = name if period else word
    file, colon, class_name = name.rpartition(":")
    return {"filter": f"{Path(file).absolute()}:{class_name}" if colon else name, **period}


def _series(arguments: argparse.Namespace, price: Table, folder: Path) -> Series | None:
    hints = hints_of(arguments)
    if "file" not in price:
        if replace(hints, interval=None) != Hints():
            raise InputError("the flags for reading a price file need --prices")
        return None
    if arguments.prices:
        return read_series(arguments.prices, hints)
    stated = Hints(
        column=str(price.values["column"]) if "column" in price else None,
        time_column=str(price.values["time_column"]) if "time_column" in price else None,
        source=price.choice("source", "close", SOURCES),
        decimals=price.integer("decimals", None, 0, 77),
        date_order=price.choice("date_order", "", ORDERS) if "date_order" in price else None,
        asset=price.text("asset", None),
        token_decimals=_token_decimals(price),
        base_token=price.choice("base_token", "", TOKENS) if "base_token" in price else None,
    )
    flags = {key: value for key, value in vars(hints).items() if value != getattr(Hints(), key)}
    return read_series(str(folder / price.text("file", "")), replace(stated, **flags))


def _token_decimals(price: Table) -> tuple[int, int] | None:
    if "token_decimals" not in price:
        return None
    pair = price.items("token_decimals")
    if len(pair) != 2 or not all(type(each) is int and 0 <= each <= 36 for each in pair):
        raise InputError("token_decimals in [price] must be token0's and token1's, as in [6, 18]")
    return pair[0], pair[1]
