"""The blocks of a scenario, and who acts in each. It is the same on every path of prices."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenario import Record, Scenario, Walk

MAX_BLOCKS = 1_000_000
LOWEST_PRICE, HIGHEST_PRICE = 1e-12, 1e14
"""A random walk stays between these."""
_ROWS_PER_SAMPLE = 5

Floats = NDArray[np.float64]


class Tick(NamedTuple):
    """One block. Its fields are in the order in which things happen."""

    time: int
    row: int
    """Which outside price holds."""
    arbitrage: float
    """The share of the way to the outside price that arbitrage takes the pool."""
    push: bool
    sample: bool
    unwind: bool
    """After the oracles are read, the attacker trades the pool back."""


def row_times(scenario: Scenario) -> Sequence[int]:
    """When the outside price changes."""
    if isinstance(scenario.outside, Record):
        return scenario.outside.times
    parts = min(scenario.interval // scenario.block_time, _ROWS_PER_SAMPLE)
    return [n * scenario.interval // parts for n in range(scenario.outside.samples * parts + 1)]


def timeline(scenario: Scenario) -> list[Tick]:
    """Quiet stretches have a block only where something changes. An attack has every block."""
    rows = row_times(scenario)
    attack, block = scenario.attack, scenario.block_time
    start = attack.at * scenario.sample_time if attack else 0
    held: Sequence[int] = ()
    if attack and attack.kind != "flash":
        blocks = attack.length - (attack.kind == "proposer")
        if attack.unit == "samples":
            blocks = math.ceil(attack.length * scenario.sample_time / block)
        held = range(start, start + blocks * block + 1, block)
    if len(rows) + len(held) > MAX_BLOCKS:
        raise InputError(f"the scenario has more than the limit of {MAX_BLOCKS:,} blocks")
    samples, flashes = _sample_times(scenario, rows, start)
    if attack and (held[-1] >= rows[-1] if held else len(flashes) < attack.length):
        raise InputError("the attack does not end before the prices do; start it sooner")

    ticks, row, before = [], 0, -block
    for time in sorted({*rows, *held, *samples}):
        while row + 1 < len(rows) and rows[row + 1] <= time:
            row += 1
        share = 1 - (1 - scenario.arbitrage) ** ((time - before) / block)
        push = unwind = time in flashes
        if attack and held and held[0] <= time <= held[-1]:
            unwind = time == held[-1]
            push = time in held and not unwind and (attack.kind == "hold" or time == start)
            if time not in held or (attack.kind == "proposer" and time > start):
                share = 0.0
        ticks.append(Tick(time, row, share, push, time in samples, unwind))
        before = time
    return ticks


def _sample_times(scenario: Scenario, rows: Sequence[int], start: int) -> tuple[set[int], set[int]]:
    """When samples are taken, and which of them a flash attacker takes in the keeper's place."""
    attack, chance = scenario.attack, Random(scenario.seed)
    away = range(*(end * scenario.sample_time for end in scenario.outage or (0, 0)))
    recorded = isinstance(scenario.outside, Record)
    samples: set[int] = set()
    flashes: set[int] = set()
    due, row = 0, 0
    while due <= rows[-1]:
        while recorded and rows[row] < due:  # on a record, the keeper waits for the next price
            row += 1
        time = rows[row] if recorded else due
        time += chance.randint(0, scenario.late // scenario.block_time) * scenario.block_time
        time = away.stop if time in away else time
        if attack and attack.kind == "flash" and time >= start and len(flashes) < attack.length:
            time = max(due, start) if not recorded else time
            flashes.add(time)
        samples.add(time)
        due = time + scenario.interval
    return {t for t in samples if t <= rows[-1]}, {t for t in flashes if t <= rows[-1]}


def outside_prices(scenario: Scenario) -> list[int]:
    """The WAD price of each row, on the scenario's own path."""
    outside = scenario.outside
    if isinstance(outside, Record):
        return list(outside.prices)
    paths = walk_prices(scenario, outside, np.random.default_rng(scenario.seed), 1)
    first = outside.start / WAD
    return [outside.start if p[0] == first else int(p[0] * 1e18) for p in paths]


def walk_prices(
    scenario: Scenario, walk: Walk, chance: np.random.Generator, paths: int
) -> Iterator[Floats]:
    """For each row, the price on every path in whole units."""
    logs = np.zeros(paths)
    first = walk.start / WAD
    low, high = math.log(LOWEST_PRICE / first), math.log(HIGHEST_PRICE / first)
    yield np.full(paths, first)
    for before, time in pairwise(row_times(scenario)):
        begin, end = before / scenario.interval, time / scenario.interval
        for shock in walk.shocks:
            overlap = min(end, shock.at + shock.over) - max(begin, shock.at)
            logs += math.log1p(shock.move) * max(overlap, 0) / shock.over
        if walk.volatility:
            logs += walk.volatility * math.sqrt(end - begin) * chance.standard_normal(paths)
        if walk.jump_chance:
            jumping = np.flatnonzero(chance.random(paths) < walk.jump_chance * (end - begin))
            logs[jumping] += walk.jump_size * chance.standard_normal(len(jumping))
        yield first * np.exp(logs.clip(low, high, out=logs))
