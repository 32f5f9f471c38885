"""What it costs to hold one block, or one sample, at each level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from oracle_model.floats import Floats
from oracle_model.pools.depth import Depth

_SMALLEST_LEVEL, _GROWTH, _WIDEST_STEP = 1e-6, 1.025, 0.08
_MOST_EDGES = 1_500
_LEAST_COST = 1e-15
"""A tiny cost per unit of capital, so that the smaller of two free pushes is the cheaper."""
_HULL_ENDS = (0.1, 0.35, 1.1, 4, np.inf)


@dataclass(frozen=True, kw_only=True)
class CostAssumption:
    """Assumptions about the rest of the attack that affect a block's cost. A few are tried."""

    run_length: int = 1
    """How many blocks in a row are held. It matters only with partial arbitrage."""
    later_cost: float = 0
    """What the rest of the attack costs. A block's fees deepen a V2 pair, and so raise that."""


@dataclass(frozen=True)
class Hull:
    """The lower convex hull of a cost curve on one side of level 0, from 0 outward."""

    places: list[int]
    """The indices of its points in the curve's arrays."""
    slopes: Floats
    """The marginal cost from each point to the next."""


@dataclass(frozen=True, eq=False)
class CostCurve:
    levels: Floats
    """In rising order. One is 0, and levels beyond the two ends cannot be reached."""
    costs: Floats
    working_capital: Floats
    """The working capital at each level: what must be paid in beyond the cost, and comes back."""

    def cost_at(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.costs, left=np.inf, right=np.inf)

    def working_capital_at(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.working_capital)

    def times(self, count: int) -> "CostCurve":
        """The curve of so many pushes to one level, one after the other."""
        return CostCurve(self.levels, self.costs * count, self.working_capital)

    def only(self, kept: NDArray[np.bool_]) -> "CostCurve":
        return CostCurve(self.levels[kept], self.costs[kept], self.working_capital[kept])

    def hulls(self, side: int, logarithmic: bool) -> list[Hull]:
        """The hulls from level 0 to each of `_HULL_ENDS`. They differ where cost is not convex."""
        key = side, logarithmic
        if key not in self._hulls:
            self._hulls[key] = list(self._find_hulls(side, logarithmic))
        return self._hulls[key]

    @cached_property
    def _hulls(self) -> dict[tuple[int, bool], list[Hull]]:
        return {}

    def _find_hulls(self, side: int, logarithmic: bool) -> Iterator[Hull]:
        moves = np.abs(changes_of(self.levels, logarithmic))
        xs, ys, sizes = moves.tolist(), self.costs.tolist(), np.abs(self.levels).tolist()
        zero = int(np.searchsorted(self.levels, 0))
        pending = list(range(zero + side, len(xs) if side > 0 else -1, side))[::-1]
        hull = [zero]
        for end in _HULL_ENDS:
            while pending and sizes[pending[-1]] <= end:
                new = pending.pop()
                if xs[new] <= xs[hull[-1]]:  # so near to -100% that floats cannot tell
                    continue
                while len(hull) > 1:
                    a, b = hull[-2:]
                    if (ys[b] - ys[a]) * (xs[new] - xs[b]) < (ys[new] - ys[b]) * (xs[b] - xs[a]):
                        break
                    hull.pop()
                hull.append(new)
            yield Hull(list(hull), np.diff(self.costs[hull]) / np.diff(moves[hull]))


def changes_of(levels: Floats, logarithmic: bool) -> Floats:
    """What an average sums: the levels if it is geometric, or else the relative price changes."""
    return levels if logarithmic else np.expm1(levels)


def levels_of(moves: Floats, logarithmic: bool) -> Floats:
    """The inverse of `changes_of`. A fall of 100% or more has a level of minus infinity."""
    if logarithmic:
        return moves
    with np.errstate(divide="ignore"):
        levels: Floats = np.log1p(np.maximum(moves, -1))
        return levels


def spread_levels(low: float, high: float, coarseness: float = 1) -> Floats:
    """Levels from `low` to `high`, closer together near 0."""
    growth, widest = _GROWTH**coarseness, _WIDEST_STEP * coarseness
    bend = widest / (growth - 1)
    near = np.geomspace(_SMALLEST_LEVEL, bend, int(np.log(bend / _SMALLEST_LEVEL) / np.log(growth)))
    sizes = np.r_[near, np.arange(bend, max(-low, high), widest)]
    levels = np.r_[-sizes, 0, sizes]
    with_ends: Floats = np.unique(np.r_[low, levels[(levels > low) & (levels < high)], high])
    return with_ends


def _levels_of_pool(depth: Depth) -> Floats:
    edges = depth.edges[:: len(depth.edges) // _MOST_EDGES + 1]
    levels: Floats = np.unique(np.r_[spread_levels(depth.edges[0], depth.edges[-1]), edges])
    return levels


def held_curve(depth: Depth, fee: float, arbitrage: float, assumption: CostAssumption) -> CostCurve:
    """The cost of holding the pool at each level for one block, after which arbitrage trades."""
    levels = _levels_of_pool(depth)
    left = np.log1p(np.expm1(levels) * (1 - arbitrage)) if arbitrage else levels
    # The part of the push that arbitrage leaves standing is bought once and sold back at the end,
    # so its cost is spread over the run.
    once = depth.round_trip(left, fee) / assumption.run_length
    later = depth.deepening(levels - left, fee) * assumption.later_cost
    return _curve(depth, levels, depth.trade(left, levels, fee)[1] + once + later, fee)


def undone_curve(depth: Depth, fee: float) -> CostCurve:
    """The cost of a push that the attacker trades back before anyone else can: only the fees."""
    levels = _levels_of_pool(depth)
    return _curve(depth, levels, depth.round_trip(levels, fee), fee)


def _curve(depth: Depth, levels: Floats, costs: Floats, fee: float) -> CostCurve:
    paid = depth.trade(np.zeros_like(levels), levels, fee)[0]
    costs = np.maximum(costs, 0) + _LEAST_COST * (paid + np.abs(levels))
    return CostCurve(levels, costs, np.maximum(paid - costs, 0))
