"""The units of an attack, blocks or samples: what each costs, and the pool moves that make it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.simulate.attacks.allocations import (
    Allocation,
    InARow,
    Problem,
    Run,
    Weighted,
    Weights,
    with_consecutive,
)
from oracle_model.simulate.attacks.curves import (
    CostAssumption,
    CostCurve,
    held_curve,
    spread_levels,
    undone_curve,
)
from oracle_model.simulate.scenarios.scenario import Move, Scenario

_LEAST_SAMPLE = 10**3
"""The lowest sample that is tried, in WAD. A lower price has too few digits to be set precisely."""
_SAMPLE_COARSENESS = 2
_MOST_EDGES = 400
_PAIR_SPACING = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Units(ABC):
    scenario: Scenario
    capital: float
    largest_swap: float
    """No single push may need more capital than this."""
    consecutive_blocks_held: int
    """How many blocks a push can stand without arbitrage. The attacker also needs the next one."""
    assumption: CostAssumption

    @property
    @abstractmethod
    def seconds(self) -> int: ...

    @property
    @abstractmethod
    def curve(self) -> CostCurve: ...

    @abstractmethod
    def consecutive_costs(self, times: int) -> list[InARow]:
        """The ways to use blocks in a row, if the attacker has them so many times."""

    @abstractmethod
    def _moves(self, run: Run) -> Iterator[Move]: ...

    def moves(self, runs: Iterable[Run]) -> list[Move]:
        moves = sorted(move for run in runs for move in self._moves(run))
        block_time = self.scenario.block_time
        return list(_joined(_with_pairs_apart(moves, block_time), block_time))

    @property
    def _count(self) -> int:
        """How many blocks a sample has."""
        return self.scenario.interval // self.scenario.block_time

    @cached_property
    def _undone(self) -> CostCurve:
        pool = self.scenario.pool
        return self._affordable(undone_curve(pool.depth, float(pool.fee)))

    def _held(self, assumption: CostAssumption) -> CostCurve:
        pool, arbitrage = self.scenario.pool, self.scenario.arbitrage
        return held_curve(pool.depth, float(pool.fee), arbitrage, assumption)

    def _affordable(self, curve: CostCurve) -> CostCurve:
        pool, rest = self.scenario.pool, np.zeros_like(curve.levels)
        paid = pool.depth.trade(rest, curve.levels, float(pool.fee))[0]
        return curve.only(paid <= self.largest_swap)

    def _valid_samples(self, curve: CostCurve) -> CostCurve:
        """The curve without the levels that are out of reach or outside an oracle's price range."""
        start = self.scenario.outside.start
        low, high = math.log(_LEAST_SAMPLE / start), math.log(MAX_PRICE / start) - 1e-6
        return curve.only((curve.levels >= low) & (curve.levels <= high) & np.isfinite(curve.costs))


def _counts_up_to(most: int) -> list[int]:
    """The numbers of pairs to try. Fewer can be cheaper, as a pair's fee levels off."""
    return sorted({1, min(2, most), (most + 1) // 2, most})


class Blocks(Units):
    @property
    def seconds(self) -> int:
        return self.scenario.block_time

    @cached_property
    def curve(self) -> CostCurve:
        return self._affordable(self._held(self.assumption))

    def consecutive_costs(self, times: int) -> list[InARow]:
        held = self.consecutive_blocks_held
        counts = _counts_up_to(times) if held == 1 else [1]
        return [InARow(self._undone.times(count), count * held) for count in counts]

    def _moves(self, run: Run) -> Iterator[Move]:
        price = math.exp(run.level)
        if run.undone and self.consecutive_blocks_held == 1:
            for block in range(run.start, run.start + run.length):
                yield Move(block * self.seconds, price, kind="proposer")
        else:
            kind = "proposer" if run.undone else "hold"
            yield Move(run.start * self.seconds, price, run.length, kind)


class Flashes(Units):
    """Samples of the spot price. Each is pushed and traded back in its block, or else held.

    To hold is cheaper if the push is as small as the fee, or if arbitrage is weak.
    """

    @property
    def seconds(self) -> int:
        return self.scenario.interval

    @cached_property
    def curve(self) -> CostCurve:
        undone = self._undone
        least = np.min([each.cost_at(undone.levels) for each in self._ways.values()], axis=0)
        return self._valid_samples(CostCurve(undone.levels, least, undone.working_capital))

    def consecutive_costs(self, times: int) -> list[InARow]:
        samples = self.consecutive_blocks_held // self._count + 1
        return [InARow(self._valid_samples(self._undone), samples)] if samples > 1 else []

    @cached_property
    def _ways(self) -> dict[int, CostCurve]:
        """The cost of a sample, by the number of blocks for which it is held."""
        ways = {0: self._undone, 1: self._held(replace(self.assumption, run_length=1))}
        if self.assumption.run_length > 1:
            run = replace(self.assumption, run_length=self.assumption.run_length * self._count)
            ways[self._count] = self._held(run).times(self._count)
        return ways

    def _moves(self, run: Run) -> Iterator[Move]:
        price, level = math.exp(run.level), np.array([run.level])
        if run.undone and run.length > 1:
            yield Move(run.start * self.seconds, price, (run.length - 1) * self._count, "proposer")
            return
        blocks = min(self._ways, key=lambda each: self._ways[each].cost_at(level)[0])
        for sample in range(run.start, run.start + run.length):
            yield Move(sample * self.seconds, price, max(blocks, 1), "hold" if blocks else "flash")


@dataclass(frozen=True, eq=False, kw_only=True)
class Averages(Units):
    """Samples of the time average, each reached by the cheapest allocation of its own blocks."""

    blocks: Blocks
    _allocations: dict[int, dict[int, Allocation]] = field(default_factory=dict)
    _curves: dict[int, CostCurve] = field(default_factory=dict)
    """These two are kept by how many of a sample's pushes are undone."""

    @property
    def seconds(self) -> int:
        return self.scenario.interval

    @property
    def curve(self) -> CostCurve:
        return self._curve_with(0)

    def consecutive_costs(self, times: int) -> list[InARow]:
        held = self.consecutive_blocks_held
        if held > 1:
            times = 1
        if held >= self._count:
            whole = self._valid_samples(self._undone)
            return [InARow(whole.times(n), n * (held // self._count)) for n in _counts_up_to(times)]
        # The mean of a V3 pool's ticks multiplies the pushes that fall in one sample.
        most_in_one = min(times, math.ceil(self._count / _PAIR_SPACING))
        return [
            InARow(self._curve_with(undone).times(count), count, undone)
            for undone in sorted({1, most_in_one if self.scenario.pool.keeps_ticks else 1})
            for count in _counts_up_to(times // undone)
        ]

    def _moves(self, run: Run) -> Iterator[Move]:
        first = run.start * self._count
        if run.undone and self.consecutive_blocks_held >= self._count:
            yield from self.blocks._moves(Run(first, run.length * self._count, run.level, 1))
            return
        within = self._allocations_with(run.undone)[1 if run.level > 0 else -1].runs(run.level)
        for start in range(first, first + run.length * self._count, self._count):
            for each in within:
                yield from self.blocks._moves(each._replace(start=each.start + start))

    def _allocations_with(self, undone: int) -> dict[int, Allocation]:
        """For each side, the allocation of a sample's blocks."""
        if undone not in self._allocations:
            weights, by_side = Weights.even(self._count, 1 / self._count), {}
            for side in (1, -1):
                problem = Problem(
                    curve=self.blocks.curve,
                    logarithmic=self.scenario.pool.keeps_ticks,
                    side=side,
                    capital=self.capital,
                )
                by_side[side] = (
                    with_consecutive(problem, weights, self.blocks.consecutive_costs(undone)[-1:])
                    if undone
                    else Weighted(problem, weights)
                )
            self._allocations[undone] = by_side
        return self._allocations[undone]

    def _curve_with(self, undone: int) -> CostCurve:
        if undone in self._curves:
            return self._curves[undone]
        ends = self.blocks.curve.levels[[0, -1]]
        edges = self.scenario.pool.depth.edges  # the cost bends at each
        edges = edges[np.argsort(np.abs(edges))[:_MOST_EDGES]]
        levels = np.union1d(spread_levels(ends[0], ends[1], _SAMPLE_COARSENESS), edges)
        costs, needs = np.zeros_like(levels), np.zeros_like(levels)
        for side, allocation in self._allocations_with(undone).items():
            own = side * levels > 0
            costs[own], needs[own] = allocation.costs(levels[own])
        with np.errstate(invalid="ignore"):
            curve = self._valid_samples(CostCurve(levels, costs, np.maximum(needs - costs, 0)))
        return self._curves.setdefault(undone, curve)


def _with_pairs_apart(moves: list[Move], block_time: int) -> list[Move]:
    """The moves with someone else's block between each two pairs, or they would be a longer row.

    A pair is moved earlier as far as that needs, and changes places with the hold that was there.
    """
    pairs = [each for each in moves if each.kind == "proposer"]
    if len(pairs) < 2:
        return moves
    places = [pairs[-1].at]
    for pair in pairs[-2::-1]:
        places.append(min(pair.at, places[-1] - _PAIR_SPACING * block_time))
    holds = {
        each.at + block * block_time: each.price
        for each in moves
        if each.kind == "hold"
        for block in range(each.blocks)
    }
    displaced = [holds.pop(at) for at in places if at in holds]
    vacated = sorted({each.at for each in pairs} - set(places))
    holds |= dict(zip(vacated, displaced, strict=False))
    moved = [pair._replace(at=at) for pair, at in zip(pairs, places[::-1], strict=True)]
    return sorted([*moved, *(Move(at, price) for at, price in holds.items())])


def _joined(moves: list[Move], block_time: int) -> Iterator[Move]:
    """Merge holds that follow each other at the same price."""
    pending = None
    for move in moves:
        if (
            pending
            and pending.kind == move.kind == "hold"
            and pending.price == move.price
            and pending.at + pending.blocks * block_time == move.at
        ):
            pending = pending._replace(blocks=pending.blocks + move.blocks)
            continue
        if pending:
            yield pending
        pending = move
    if pending:
        yield pending
