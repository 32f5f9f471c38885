"""A plan is an attack in floats. This picks the best ones along the routes up and down."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from oracle_model.floats import Floats
from oracle_model.simulate.attacks.allocations import Run
from oracle_model.simulate.attacks.gains import Gains
from oracle_model.simulate.attacks.routes import Route
from oracle_model.simulate.attacks.units import Units
from oracle_model.simulate.scenarios.scenario import Move

Goal = Callable[[Floats, Floats], Floats]
"""The score of attacks, from their gains and their costs."""
_ONE = np.ones(1)
_MOST_THRESHOLDS = 6
_MOST_PRICED = 40
"""At most this many liquidation thresholds are priced exactly. The others are interpolated."""


def most_profit(gains: Floats, costs: Floats) -> Floats:
    return np.where(gains > 0, gains - costs, -np.inf)


def best_ratio(gains: Floats, costs: Floats) -> Floats:
    return np.where((gains > 0) & np.isfinite(costs), gains / np.maximum(costs, 1e-100), -np.inf)


def score(goal: Goal, gain: float, cost: float) -> float:
    return float(goal(np.array([gain]), np.array([cost]))[0])


@dataclass(frozen=True)
class Part:
    units: Units
    runs: Sequence[Run]
    length: int
    """How many units the oracle remembers."""


@dataclass(frozen=True)
class Plan:
    """An attack in one or two parts. The second starts once the oracle has settled again."""

    parts: tuple[Part, ...]
    gain: float
    cost: float
    capital: float

    def score(self, goal: Goal) -> float:
        return score(goal, self.gain, self.cost)

    def moves(self) -> list[Move]:
        moves: list[Move] = []
        start = 0
        for part in self.parts:
            interval, own = part.units.scenario.interval, part.units.moves(part.runs)
            skipped = own[0].at // interval * interval if own else 0
            moves += [each._replace(at=each.at - skipped + start) for each in own]
            start += -(-(2 * part.length + 1) * part.units.seconds // interval) * interval
        return moves


def one_sided(route: Route, gains: Gains, goal: Goal) -> Plan | None:
    """The best attack along a route, if any gains at all."""

    def gain_at(levels: Floats) -> Floats:
        readings = np.exp(levels)
        return gains.of(readings, _ONE) if route.side > 0 else gains.of(_ONE, readings)

    levels, costs, _ = _with_thresholds(route, gains)
    scores = goal(gain_at(levels), costs)
    if scores.max() == -np.inf:
        return None
    # The table is approximate, so its best few levels and those around them are priced again.
    best = np.argsort(-scores)[:_MOST_THRESHOLDS]
    levels = np.unique(np.r_[levels[best], _around(levels, best, 9)])
    best = goal(gain_at(levels), route.allocation.costs(levels)[0]).argmax(keepdims=True)
    levels = np.r_[levels[best], _around(levels, best, 15)]
    costs, needs = route.allocation.costs(levels)
    place = int(goal(gain_at(levels), costs).argmax())
    if not np.isfinite(costs[place]):
        return None
    part = Part(route.units, route.allocation.runs(levels[place]), route.length)
    return Plan((part,), gain_at(levels)[place], costs[place], needs[place])


def _around(levels: Floats, places: NDArray[np.intp], count: int) -> Floats:
    """`count` evenly spaced levels between the two neighbours of each index in `places`."""
    before, after = (levels[np.clip(places + step, 0, len(levels) - 1)] for step in (-1, 1))
    between: Floats = np.linspace(before, after, count).ravel()
    return between


def two_sided(pump: Route, dump: Route, gains: Gains, capital: float) -> Iterator[Plan]:
    """The most profitable pump to over-borrow, followed by a dump to liquidate other people."""
    (ups, up_costs, up_needs), (downs, down_costs, down_needs) = (
        pump.table,
        _with_thresholds(dump, gains),
    )
    loans, others = gains.abandoned(np.exp(ups)), gains.others(np.exp(downs))
    rows, columns = np.flatnonzero(loans > up_costs), np.flatnonzero(others > down_costs)
    if not len(rows) or not len(columns):
        return
    needs = np.maximum(up_needs[rows, None], up_costs[rows, None] + down_needs[columns])
    profits = (loans - up_costs)[rows, None] + (others - down_costs)[columns]
    row, column = np.unravel_index(np.where(needs <= capital, profits, 0).argmax(), needs.shape)
    up, down = rows[row], columns[column]
    parts = tuple(
        Part(route.units, route.allocation.runs(level), route.length)
        for route, level in ((pump, ups[up]), (dump, downs[down]))
    )
    if needs[row, column] <= capital and all(each.runs for each in parts):
        yield Plan(
            parts, loans[up] + others[down], up_costs[up] + down_costs[down], needs[row, column]
        )


def _with_thresholds(route: Route, gains: Gains) -> tuple[Floats, Floats, Floats]:
    """The route's table, plus the levels at which a position becomes liquidatable."""
    levels, costs, needs = route.table
    if route.side > 0:
        return levels, costs, needs
    wanted = np.unique(gains.thresholds[gains.thresholds > levels[-1]])
    priced = wanted[:: len(wanted) // _MOST_PRICED + 1]
    if len(priced):
        pairs = zip((levels, costs, needs), (priced, *route.allocation.costs(priced)), strict=True)
        levels, costs, needs = (np.r_[old, new] for old, new in pairs)
    order = [each for each in np.argsort(-levels) if np.isfinite(costs[each])]
    known, sizes = np.r_[0, -levels[order]], np.unique(-np.r_[levels[order], wanted])
    return (
        -sizes,
        np.interp(sizes, known, np.r_[0, costs[order]]),
        np.interp(sizes, known, np.r_[0, needs[order]]),
    )
