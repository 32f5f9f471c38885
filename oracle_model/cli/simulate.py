"""`oracle-model simulate`."""

import argparse
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import Any

from oracle_model.chain.chains import open_chain
from oracle_model.cli.common import Progress, add_json_flag, emit, note, number, whole_number
from oracle_model.cli.price_options import add_price_flags, hints_of, read_series
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.prices.bars import SOURCES
from oracle_model.prices.layout import Hints
from oracle_model.prices.reader import Series
from oracle_model.prices.times import ORDERS
from oracle_model.report.simulation import simulation_text
from oracle_model.report.simulation_json import simulation_json
from oracle_model.report.text import table
from oracle_model.simulate import loader
from oracle_model.simulate.monte_carlo import MAX_PATHS, study
from oracle_model.simulate.oracles import FEEDS
from oracle_model.simulate.run import OnChain, simulate
from oracle_model.simulate.scenario import Scenario
from oracle_model.simulate.tradeoff import curves
from oracle_model.tables import Table
from oracle_model.targets.loader import load_target
from oracle_model.targets.target import Target
from oracle_model.verify.preflight import preflight
from oracle_model.workers import core_count

_SWEEPS: dict[str, Callable[[str], int | Decimal]] = {
    "period": whole_number(1, MAX_PERIOD),
    "depth": number("1", "1e15"),
    "volatility": number("0", "100"),
}
# Each flag that stands for a key of the scenario, and that key's table.
_OVERRIDES = {
    "period": "sampling",
    "feed": "sampling",
    "reserve": "pool",
    "fee": "pool",
    "volatility": "price",
    "samples": "price",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="a name or a TOML file (default: pump)")
    add("--list", action="store_true", help="name the built-in scenarios")
    add("--report", type=Path, metavar="FILE.html", help="also write one self-contained page")
    add("--no-search", action="store_true", help="do not search for the most profitable attack")
    add_json_flag(parser)

    add = parser.add_argument_group("changing the scenario").add_argument
    add("--filter", action="append", metavar="F", help="as in gema,tema:30,file.py:Class")
    add("--period", type=_SWEEPS["period"], metavar="N", help="of oracles that name none")
    add("--feed", choices=FEEDS, help="sample the pool's spot price or its time average")
    add("--reserve", type=_SWEEPS["depth"], metavar="R", help="the pool's quote reserve")
    add("--fee", type=number("0", "50"), metavar="PERCENT", help="the pool's fee")
    add("--volatility", type=_SWEEPS["volatility"], metavar="PERCENT", help="for each sample")
    add("--samples", type=whole_number(2, loader.MAX_SAMPLES), metavar="N", help="the length")
    add("--seed", type=whole_number(0, 2**64), metavar="N", help="default: 1")
    add("--prices", metavar="FILE", help="take the outside price from this file")

    add = parser.add_argument_group("on chain").add_argument
    add("--on-chain", action="store_true", help="replay on Anvil with Uniswap V2's real pair")
    add("--target", type=Path, metavar="TARGET.toml", help="replay with this contract as oracle")
    add("--fork-url", metavar="URL", help="for a target with an address")

    add = parser.add_argument_group("many paths").add_argument
    add("--paths", type=whole_number(2, MAX_PATHS), metavar="N", help="random paths to play")
    sweep = "period, depth or volatility, as in period=10,20,40; may be repeated"
    add("--sweep", type=_sweep, action="append", default=[], metavar="NAME=A,B", help=sweep)
    add("--jobs", type=whole_number(1, 1_024), metavar="N", help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="play the paths on this Dask cluster")
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.list:
        known = loader.built_in()
        emit(known if arguments.json else table(list(known.items()), "<<"))
        return 0
    if arguments.report and not arguments.report.absolute().parent.is_dir():
        raise InputError(f"cannot write {arguments.report}: its folder does not exist")
    if arguments.report and arguments.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {arguments.report} must end in .html")
    sweeps = dict(arguments.sweep)
    paths = arguments.paths or (2_000 if sweeps else None)
    if paths is None and (arguments.scheduler or arguments.jobs):
        raise InputError("--jobs and --scheduler are for many paths; give --paths or --sweep")
    if arguments.fork_url and not arguments.target:
        raise InputError("--fork-url is for a --target with an address")
    target = load_target(arguments.target) if arguments.target else None
    if target and target.model and target.model.rules.calendar:
        with open_chain("anvil", arguments.fork_url) as chain:
            target = preflight(chain, target).target  # it tells which kind of calendar this is
    scenario = _scenario(arguments, target, many=paths is not None)
    on_chain = OnChain(target, arguments.fork_url) if arguments.on_chain or target else None
    with Progress() as progress:
        workers = arguments.scheduler or arguments.jobs or core_count()
        studied = study(scenario, paths, sweeps, workers, progress) if paths else None
        result = simulate(scenario, on_chain, search=not arguments.no_search, progress=progress)
        result = replace(result, study=studied)
        if arguments.report:
            from oracle_model.report.page import page

            progress("drawing the report")
            periods = [int(each) for each in sweeps.get("period", ())]
            write_text(arguments.report, page(result, curves(scenario, periods)))
    emit(simulation_json(result) if arguments.json else simulation_text(result))
    if arguments.report:
        note(f"Wrote {arguments.report}.")
    return 1 if result.replay and result.replay.difference else 0


def _sweep(text: str) -> tuple[str, list[float]]:
    name, _, values = text.partition("=")
    if name not in _SWEEPS:
        raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(_SWEEPS)}")
    return name, list(dict.fromkeys(float(_SWEEPS[name](each)) for each in values.split(",")))


def _scenario(arguments: argparse.Namespace, target: Target | None, *, many: bool) -> Scenario:
    name = arguments.scenario or ("history" if arguments.prices else "volatile" if many else "pump")
    tables, folder = loader.read_tables(name)
    changes: dict[str, Any] = {} if arguments.seed is None else {"seed": arguments.seed}
    for key, section in _OVERRIDES.items():
        if getattr(arguments, key) is not None:
            changes.setdefault(section, {})[key] = getattr(arguments, key)
    if arguments.filter:
        words = [word.strip() for text in arguments.filter for word in text.split(",")]
        changes["oracle"] = list(map(_oracle_table, words))
    if arguments.interval and not arguments.prices and "file" not in tables.get("price", {}):
        changes.setdefault("sampling", {})["interval"] = arguments.interval
    if target and target.interval:  # its keeper can call no more often than it allows
        changes.setdefault("sampling", {})["interval"] = target.interval
    if arguments.prices:
        if arguments.volatility is not None or arguments.samples is not None:
            raise InputError("--volatility and --samples shape a random walk, not a price file")
        changes.setdefault("price", {})["file"] = arguments.prices
    tables = loader.overlaid(tables, changes)
    series = _series(arguments, Table(tables.get("price", {}), "[price]", None), folder)
    if series is None and name == "history":
        raise InputError("the scenario history needs --prices FILE")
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
    )
    flags = {key: value for key, value in vars(hints).items() if value != getattr(Hints(), key)}
    return read_series(str(folder / price.text("file", "")), replace(stated, **flags))
