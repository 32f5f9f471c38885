"""The units of an attack, blocks or samples: what each costs, and the pool moves that make it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.simulate.attacks.allocations import (
    Allocation,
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


@dataclass(frozen=True, eq=False, kw_only=True)
class Units(ABC):
    scenario: Scenario
    capital: float
    consecutive_blocks_held: int
    """How many blocks a push can stand without arbitrage. The attacker also needs the next one."""
    assumption: CostAssumption

    @property
    @abstractmethod
    def seconds(self) -> int: ...

    @property
    @abstractmethod
    def curve(self) -> CostCurve: ...

    @property
    @abstractmethod
    def consecutive_cost(self) -> tuple[CostCurve, int] | None:
        """The cost curve of all the consecutive units together, and their number.

        None if consecutive blocks are of no use for these units.
        """

    @abstractmethod
    def _moves(self, run: Run) -> Iterator[Move]: ...

    def moves(self, runs: Iterable[Run]) -> list[Move]:
        moves = sorted(move for run in runs for move in self._moves(run))
        return list(_joined(moves, self.scenario.block_time))

    @cached_property
    def _undone(self) -> CostCurve:
        return undone_curve(self.scenario.pool.depth, float(self.scenario.pool.fee))

    def _valid_samples(self, curve: CostCurve) -> CostCurve:
        """The curve without the levels that are out of reach or outside an oracle's price range."""
        start = self.scenario.outside.start
        low, high = math.log(_LEAST_SAMPLE / start), math.log(MAX_PRICE / start) - 1e-6
        valid = (curve.levels >= low) & (curve.levels <= high) & np.isfinite(curve.costs)
        return CostCurve(curve.levels[valid], curve.costs[valid], curve.working_capital[valid])


class Blocks(Units):
    @property
    def seconds(self) -> int:
        return self.scenario.block_time

    @cached_property
    def curve(self) -> CostCurve:
        scenario = self.scenario
        return held_curve(
            scenario.pool.depth, float(scenario.pool.fee), scenario.arbitrage, self.assumption
        )

    @property
    def consecutive_cost(self) -> tuple[CostCurve, int]:
        return self._undone, self.consecutive_blocks_held

    def _moves(self, run: Run) -> Iterator[Move]:
        kind = "proposer" if run.consecutive else "hold"
        yield Move(run.start * self.seconds, math.exp(run.level), run.length, kind)


class Flashes(Units):
    """Samples of the spot price. Each is pushed and traded back within its block."""

    @property
    def seconds(self) -> int:
        return self.scenario.interval

    @cached_property
    def curve(self) -> CostCurve:
        return self._valid_samples(self._undone)

    @property
    def consecutive_cost(self) -> None:
        return None

    def _moves(self, run: Run) -> Iterator[Move]:
        for sample in range(run.start, run.start + run.length):
            yield Move(sample * self.seconds, math.exp(run.level), kind="flash")


@dataclass(frozen=True, eq=False, kw_only=True)
class Averages(Units):
    """Samples of the time average, each reached by the cheapest allocation of its own blocks."""

    blocks: Blocks

    @property
    def seconds(self) -> int:
        return self.scenario.interval

    @cached_property
    def curve(self) -> CostCurve:
        return self._curve_of(self._plain)

    @cached_property
    def consecutive_cost(self) -> tuple[CostCurve, int]:
        if self.consecutive_blocks_held >= self._count:
            return self._valid_samples(self._undone), self.consecutive_blocks_held // self._count
        return self._curve_of(self._with_consecutive), 1

    def _moves(self, run: Run) -> Iterator[Move]:
        first = run.start * self._count
        if run.consecutive and self.consecutive_blocks_held >= self._count:
            yield from self.blocks.moves([Run(first, run.length * self._count, run.level, True)])
            return
        allocations = self._with_consecutive if run.consecutive else self._plain
        within = allocations[1 if run.level > 0 else -1].runs(run.level)
        starts = range(first, first + run.length * self._count, self._count)
        yield from self.blocks.moves(e._replace(start=e.start + n) for n in starts for e in within)

    @property
    def _count(self) -> int:
        return self.scenario.interval // self.scenario.block_time

    def _problem(self, side: int) -> Problem:
        # A V3 pool keeps only the mean of its ticks.
        logarithmic = self.scenario.pool.keeps_ticks
        return Problem(
            curve=self.blocks.curve, logarithmic=logarithmic, side=side, capital=self.capital
        )

    @cached_property
    def _plain(self) -> dict[int, Allocation]:
        weights = Weights.even(self._count, 1 / self._count)
        return {side: Weighted(self._problem(side), weights) for side in (1, -1)}

    @cached_property
    def _with_consecutive(self) -> dict[int, Allocation]:
        weights = Weights.even(self._count, 1 / self._count)
        return {
            s: with_consecutive(self._problem(s), weights, *self.blocks.consecutive_cost)
            for s in (1, -1)
        }

    def _curve_of(self, allocations: dict[int, Allocation]) -> CostCurve:
        ends = self.blocks.curve.levels[[0, -1]]
        edges = self.scenario.pool.depth.edges  # the cost bends at each
        edges = edges[np.argsort(np.abs(edges))[:_MOST_EDGES]]
        levels = np.union1d(spread_levels(ends[0], ends[1], _SAMPLE_COARSENESS), edges)
        costs, needs = np.zeros_like(levels), np.zeros_like(levels)
        for side, allocation in allocations.items():
            own = side * levels > 0
            costs[own], needs[own] = allocation.costs(levels[own])
        with np.errstate(invalid="ignore"):
            return self._valid_samples(CostCurve(levels, costs, np.maximum(needs - costs, 0)))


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
