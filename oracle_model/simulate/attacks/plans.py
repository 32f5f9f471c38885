"""A plan is an attack in floats. This picks the best ones along the routes up and down."""

from collections.abc import Callable, Sequence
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
Table = tuple[Floats, Floats, Floats]
"""Levels, with the cost and the capital of each."""
_ONE = np.ones(1)
_MOST_THRESHOLDS = 6
_NEARLY_ALL = 0.996
"""A push goes no further than it must to make this share of the most that any could make."""
_ZOOMS, _ZOOM_WIDTH, _ZOOM_LEVELS = 3, 3, 31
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
            length = max(part.length, *(each.start + each.length for each in part.runs))
            start += -(-(2 * length + 1) * part.units.seconds // interval) * interval
        return moves


def one_sided(route: Route, gains: Gains, goal: Goal) -> Plan | None:
    """The best attack along a route, if any gains at all."""

    def gain_at(levels: Floats) -> Floats:
        readings = np.exp(levels)
        return gains.between(readings, _ONE) if route.side > 0 else gains.between(_ONE, readings)

    levels, costs, _ = _with_thresholds(route, gains)
    scores = goal(gain_at(levels), costs)
    if scores.max() == -np.inf:
        return None
    enough = _needed(scores, goal)
    levels, scores = levels[:enough], scores[:enough]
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


def _needed(scores: Floats, goal: Goal) -> int | None:
    """How many of a table's levels it takes to make nearly all of the highest profit."""
    if goal is not most_profit or scores.max() <= 0:
        return None
    return int((scores >= _NEARLY_ALL * scores.max()).argmax()) + 2


def two_sided(pump: Route, dump: Route, gains: Gains, goal: Goal, capital: float) -> Plan | None:
    """The best pump to borrow at, followed by a dump to liquidate that loan and other people's."""

    def scores_of(ups: Table, downs: Table) -> tuple[Floats, Floats, Floats, Floats]:
        gain = gains.between(np.exp(ups[0])[:, None], np.exp(downs[0]))
        cost = ups[1][:, None] + downs[1]
        need = np.maximum(ups[2][:, None], ups[1][:, None] + downs[2])
        return np.where(need <= capital, goal(gain, cost), -np.inf), gain, cost, need

    def zoomed(route: Route, levels: Floats, place: int) -> Table:
        ends = levels[np.clip([place - _ZOOM_WIDTH, place + _ZOOM_WIDTH], 0, len(levels) - 1)]
        closer = np.unique(np.r_[np.linspace(ends[0], ends[1], _ZOOM_LEVELS), levels[place]])
        return closer, *route.allocation.costs(closer)

    ups, downs = pump.table, _with_thresholds(dump, gains)
    scores = scores_of(ups, downs)[0]
    scores = scores[: _needed(scores.max(axis=1), goal), : _needed(scores.max(axis=0), goal)]
    for _ in range(_ZOOMS):
        row, column = divmod(int(scores.argmax()), scores.shape[1])
        ups, downs = zoomed(pump, ups[0], row), zoomed(dump, downs[0], column)
        scores, *figures = scores_of(ups, downs)
    if scores.max() == -np.inf:
        return None
    row, column = divmod(int(scores.argmax()), scores.shape[1])
    parts = tuple(
        Part(route.units, route.allocation.runs(level), route.length)
        for route, level in ((pump, ups[0][row]), (dump, downs[0][column]))
    )
    return Plan(parts, *(float(each[row, column]) for each in figures))


def _with_thresholds(route: Route, gains: Gains) -> Table:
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
