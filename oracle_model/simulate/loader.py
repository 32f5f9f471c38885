"""Reading a scenario file. docs/scenarios.md describes every key."""

import statistics
from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.oracle import MAX_DURATION
from oracle_model.prices.reader import Series
from oracle_model.simulate.oracles import FEEDS, NAMES, OracleSpec, parse_oracle
from oracle_model.simulate.scenario import Attack, Market, Position, Record, Scenario, Shock, Walk
from oracle_model.tables import Table, read_toml, shown, suggest

VERSION = 1
MAX_SAMPLES = 200_000
MAX_POSITIONS = 1_000
MAX_ORACLES = 32
_BUILT_IN = Path(__file__).with_name("scenarios")
_KEYS = {
    "price": ("start", "samples", "volatility", "jump_chance", "jump_size", "shocks", "file"),
    "pool": ("reserve", "fee", "arbitrage", "block_time"),
    "sampling": ("feed", "period", "interval", "max_age", "floor"),
    "keeper": ("late", "outage"),
    "market": ("loan_to_value", "liquidation_threshold", "bonus", "funds", "book", "positions"),
    "attack": ("kind", "push", "at", "samples", "blocks"),
}
FILE_KEYS = ("column", "time_column", "source", "decimals", "date_order")
"""Keys of [price] that say how to read its file."""
_TOP_KEYS = ("version", "description", "extends", "seed", "oracle", *_KEYS)

Tables = dict[str, Any]


def built_in() -> dict[str, str]:
    """Each built-in scenario's description, by its name."""
    return {path.stem: read_toml(path)["description"] for path in sorted(_BUILT_IN.glob("*.toml"))}


def read_tables(name: str) -> tuple[Tables, Path]:
    """A scenario's content, over that of the one it extends, and the folder of its paths."""
    known = built_in()
    if name not in known and not Path(name).is_file():
        raise InputError(f"{shown(name)} is no file and no scenario; {suggest(name, known)}")
    path = _BUILT_IN / f"{name}.toml" if name in known else Path(name)
    tables = read_toml(path)
    if not tables:
        raise InputError(f"{path} is empty")
    top = Table(tables, str(path), _TOP_KEYS)
    if top.integer("version", VERSION, 1, 2**31) != VERSION:
        raise InputError(f"{path} was written for a later oracle-model; upgrade the kit")
    for key in _KEYS:
        Table(tables.get(key, {}), f"[{key}]", _keys_of(key))
    if "extends" in top:
        tables = overlaid(read_tables(top.choice("extends", "", known))[0], tables)
    return tables, path.absolute().parent


def overlaid(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> Tables:
    merged = {**tables, **changes}
    # An attack is replaced whole, since one kind's keys do not suit another.
    sections = (key for key in _KEYS if key in merged and key != "attack")
    return merged | {key: {**tables.get(key, {}), **changes.get(key, {})} for key in sections}


class _Reader:
    """Reads one table, and records each value that it settles on, defaults included."""

    def __init__(self, tables: Mapping[str, Any], name: str, inputs: Tables) -> None:
        self.table = Table(tables.get(name, {}), f"[{name}]", None)
        self.used: Tables = inputs.setdefault(name, {})

    def integer(self, key: str, default: int, low: int, high: int) -> int:
        value = self.used[key] = self.table.integer(key, default, low, high)
        return value

    def number(self, key: str, default: int | str, low: int | str, high: int | str) -> Fraction:
        value = self.used[key] = _bounded(self.table, key, Decimal(default), low, high)
        return Fraction(value)

    def percent(self, key: str, default: int | str, low: int | str, high: int | str) -> Fraction:
        return self.number(key, default, low, high) / 100

    def choice(self, key: str, choices: tuple[str, ...], default: str) -> str:
        value = self.used[key] = self.table.choice(key, default, choices)
        return value


def _bounded(table: Table, key: str, default: Decimal, low: int | str, high: int | str) -> Decimal:
    value = table.number(key, default)
    if not Decimal(low) <= value <= Decimal(high):
        raise InputError(f"{key} in {table.name} must be from {low} to {high}, not {value}")
    return value


def parse_scenario(name: str, tables: Tables, folder: Path, series: Series | None) -> Scenario:
    """`series` is the content of the scenario's price file, if it has one."""
    top = Table(tables, "the scenario", None)
    inputs: Tables = {"seed": top.integer("seed", 1, 0, 2**64)}
    price, pool, sampling, keeper, market = (_Reader(tables, k, inputs) for k in list(_KEYS)[:5])
    block_time = pool.integer("block_time", 12, 1, 3_600)
    outside: Walk | Record
    if series is None:
        interval = sample_time = sampling.integer("interval", 60, 1, MAX_DURATION // 20)
        outside = _walk(price)
    else:
        outside = _record(series, sampling.table.integer("interval", 60, 1, MAX_DURATION // 20))
        gaps = [b - a for a, b in pairwise(outside.times)]
        interval = sampling.integer("interval", min(*gaps, 86_400), 1, MAX_DURATION // 20)
        sample_time = max(interval, int(statistics.median(gaps)))
        price.used |= {"file": Path(price.table.text("file", "")).name, "rows": len(gaps) + 1}
    block_time = pool.used["block_time"] = min(block_time, interval)
    max_age = min(10 * sample_time, MAX_DURATION)
    scenario = Scenario(
        name=name,
        description=top.text("description", name),
        seed=inputs["seed"],
        outside=outside,
        reserve=int(pool.number("reserve", 10_000_000, 1, "1e15") * WAD),
        fee=pool.percent("fee", "0.3", 0, 50),
        arbitrage=float(pool.percent("arbitrage", 100, 0, 100)),
        block_time=block_time,
        interval=interval,
        sample_time=sample_time,
        max_age=sampling.integer("max_age", max_age, interval + 1, MAX_DURATION),
        floor=int(sampling.number("floor", 0, 0, "1e15") * WAD),
        late=keeper.integer("late", 0, 0, MAX_DURATION),
        outage=_outage(keeper),
        market=_market(market, outside.start),
        oracles=_oracles(top, sampling, folder),
        attack=_attack(_Reader(tables, "attack", inputs)) if "attack" in tables else None,
        inputs=inputs,
    )
    inputs["oracle"] = [{"filter": each.label, "feed": each.feed} for each in scenario.oracles]
    return scenario


def _walk(price: _Reader) -> Walk:
    samples = price.integer("samples", 120, 2, MAX_SAMPLES)
    shocks = []
    for values in price.table.items("shocks"):
        table = Table(values, "a shock", ("at", "move", "over"))
        table.require("at", "move")
        move = _bounded(table, "move", Decimal(0), "-99.9999", 10**6)
        at, over = table.integer("at", 0, 0, samples - 1), table.integer("over", 1, 1, MAX_SAMPLES)
        shocks.append(Shock(at, float(move) / 100, over))
        price.used.setdefault("shocks", []).append({"at": at, "move": move, "over": over})
    return Walk(
        int(price.number("start", 2_000, "1e-9", "1e12") * WAD),
        samples,
        float(price.percent("volatility", 0, 0, 100)),
        float(price.percent("jump_chance", 0, 0, 100)),
        float(price.percent("jump_size", 0, 0, 100)),
        tuple(shocks),
    )


def _record(series: Series, spacing: int) -> Record:
    count = len(series.prices)
    if count > MAX_SAMPLES:
        raise InputError(
            f"the price file has {count:,} samples, and the limit for a simulation is "
            f"{MAX_SAMPLES:,}; resample it with --interval"
        )
    times = series.seconds or range(0, count * spacing, spacing)
    # Of several prices within a second, a block sees only the last.
    rows = {time - times[0]: price for time, price in zip(times, series.prices, strict=True)}
    if len(rows) < 2:
        raise InputError("a simulation needs at least two prices, at different times")
    return Record(tuple(rows), tuple(rows.values()))


def _outage(keeper: _Reader) -> tuple[int, int] | None:
    if "outage" not in keeper.table:
        return None
    ends = keeper.used["outage"] = keeper.table.items("outage")
    if [type(end) for end in ends] != [int, int] or not 0 <= ends[0] < ends[1]:
        raise InputError("outage in [keeper] must be two sample numbers, as in [10, 45]")
    return ends[0], ends[1]


def _market(market: _Reader, price: int) -> Market:
    loan_to_value = market.percent("loan_to_value", 75, 1, 100)
    threshold = market.percent("liquidation_threshold", 80, 1, 100)
    if threshold < loan_to_value:
        raise InputError("liquidation_threshold in [market] must be at least loan_to_value")
    listed = market.table.items("positions")
    if len(listed) > MAX_POSITIONS or (listed and "book" in market.table):
        raise InputError(f"give [market] either a book or at most {MAX_POSITIONS:,} positions")
    pairs = []
    for values in listed:
        table = Table(values, "a position", ("collateral", "debt"))
        table.require("collateral", "debt")
        held, owed = (
            _bounded(table, key, Decimal(0), "1e-6", "1e15") for key in ("collateral", "debt")
        )
        market.used.setdefault("positions", []).append({"collateral": held, "debt": owed})
        pairs.append((Fraction(held), Fraction(owed)))
    if "positions" not in market.table:
        # Twenty equal positions, which have borrowed from half of their limit up to all of it.
        each = market.number("book", 10_000_000, 0, "1e15") / 20
        pairs = [(each, each * loan_to_value * Fraction(19 + n, 38)) for n in range(20) if each]
    return Market(
        loan_to_value,
        threshold,
        market.percent("bonus", 5, 0, 100),
        int(market.number("funds", 5_000_000, 0, "1e15") * WAD),
        tuple(Position(max(held * WAD * WAD // price, 1), int(owed * WAD)) for held, owed in pairs),
    )


def _oracles(top: Table, sampling: _Reader, folder: Path) -> tuple[OracleSpec, ...]:
    period = sampling.integer("period", 20, 1, MAX_PERIOD)
    feed = sampling.choice("feed", FEEDS, "average")
    listed = top.items("oracle") or [{"filter": name} for name in NAMES[:7]]
    if len(listed) > MAX_ORACLES:
        raise InputError(f"a scenario may compare at most {MAX_ORACLES} oracles")
    specs = [*dict.fromkeys(parse_oracle(v, "[[oracle]]", folder, period, feed) for v in listed)]
    for label in {spec.label for spec in specs}:
        same = [index for index, spec in enumerate(specs) if spec.label == label]
        feeds = {specs[index].feed for index in same}
        for number, index in enumerate(same if len(same) > 1 else (), 1):
            tag = f" on {specs[index].feed}" if len(feeds) == len(same) else f" #{number}"
            specs[index] = replace(specs[index], tag=tag)
    return tuple(specs)


def _attack(attack: _Reader) -> Attack:
    attack.table.require("push")
    kind = attack.choice("kind", ("hold", "flash", "proposer"), "hold")
    units = {"hold": ("samples", "blocks"), "flash": ("samples",), "proposer": ("blocks",)}[kind]
    given = [unit for unit in ("samples", "blocks") if unit in attack.table] or [units[0]]
    if len(given) > 1 or given[0] not in units:
        raise InputError(f"give the length of a {kind} attack once, in {' or '.join(units)}")
    least = 2 if kind == "proposer" else 1
    return Attack(
        kind,
        float(attack.percent("push", 0, "-99.99", 10**6)),
        attack.integer("at", 10, 0, MAX_SAMPLES),
        attack.integer(given[0], least, least, 10_000),
        given[0],
    )


def _keys_of(table: str) -> tuple[str, ...]:
    return (*_KEYS[table], *FILE_KEYS) if table == "price" else _KEYS[table]
