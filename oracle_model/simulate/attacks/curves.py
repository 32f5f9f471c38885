"""What it costs to have one block, or one sample, at each level."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from oracle_model.floats import Floats
from oracle_model.pools.depth import Depth

_SMALLEST_LEVEL, _GROWTH, _WIDEST_STEP = 1e-6, 1.025, 0.08
_MOST_EDGES = 1_500
_LEAST_COST = 1e-15
"""Of the capital. Where pushes are free, it makes the smaller of two the cheaper."""
_HULL_ENDS = (0.1, 0.35, 1.1, 4, np.inf)


@dataclass(frozen=True, kw_only=True)
class CostAssumption:
    """What a block's cost depends on beyond its own level. A few of these are tried."""

    run_length: int = 1
    """How many blocks in a row are held. It matters only with partial arbitrage."""
    later_cost: float = 0
    """What the attack has yet to spend. The block's fees deepen a pair, and so raise that."""


@dataclass(frozen=True)
class Hull:
    """The levels on one side that are the cheapest at some marginal cost, in rising order of it."""

    places: list[int]
    """Within the curve."""
    slopes: Floats
    """From each of them to the next."""


@dataclass(frozen=True, eq=False)
class Curve:
    levels: Floats
    """In rising order. One is 0, and none beyond the ends can be reached."""
    costs: Floats
    floats: Floats
    """What must be paid in beyond the cost, and comes back."""

    def cost_at(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.costs, left=np.inf, right=np.inf)

    def float_at(self, levels: Floats) -> Floats:
        return np.interp(levels, self.levels, self.floats)

    def hulls(self, side: int, logarithmic: bool) -> list[Hull]:
        """One for each of several stretches from 0 on, since a cost need not be convex."""
        key = side, logarithmic
        if key not in self._hulls:
            self._hulls[key] = list(self._find_hulls(side, logarithmic))
        return self._hulls[key]

    @cached_property
    def _hulls(self) -> dict[tuple[int, bool], list[Hull]]:
        return {}

    def _find_hulls(self, side: int, logarithmic: bool) -> Iterator[Hull]:
        moves = np.abs(moves_of(self.levels, logarithmic))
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


def moves_of(levels: Floats, logarithmic: bool) -> Floats:
    """What an average adds up: the levels themselves, or the prices less one."""
    return levels if logarithmic else np.expm1(levels)


def levels_of(moves: Floats, logarithmic: bool) -> Floats:
    """A fall of 100% or more has a level of minus infinity."""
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


def held_curve(depth: Depth, fee: float, arbitrage: float, assumption: CostAssumption) -> Curve:
    """For a block after which arbitrage comes."""
    levels = _levels_of_pool(depth)
    left = np.log1p(np.expm1(levels) * (1 - arbitrage)) if arbitrage else levels
    # What arbitrage leaves is paid for once at the start of the run, and sold back at its end.
    once = depth.round_trip(left, fee) / assumption.run_length
    later = depth.deepening(levels - left, fee) * assumption.later_cost
    return _curve(depth, levels, depth.trade(left, levels, fee)[1] + once + later, fee)


def undone_curve(depth: Depth, fee: float) -> Curve:
    """For a push that the attacker trades back before anyone else can. Only fees are lost."""
    levels = _levels_of_pool(depth)
    return _curve(depth, levels, depth.round_trip(levels, fee), fee)


def _curve(depth: Depth, levels: Floats, costs: Floats, fee: float) -> Curve:
    paid = depth.trade(np.zeros_like(levels), levels, fee)[0]
    costs = np.maximum(costs, 0) + _LEAST_COST * (paid + np.abs(levels))
    return Curve(levels, costs, np.maximum(paid - costs, 0))
