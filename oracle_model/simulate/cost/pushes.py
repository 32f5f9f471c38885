"""What it costs to hold a pool at a multiple of its price for one block, and the cheapest mix.

Amounts are shares of the quote reserve. A swap of size d pays d times the reserve on its side,
and multiplies or divides the price by (1 + d)(1 + kept * d), where kept is 1 - fee.
"""

from collections.abc import Callable

import numpy as np

from oracle_model.floats import Floats
from oracle_model.pools.depth import swap_size

LARGEST_MULTIPLE = 1e9


def swap_cost(size: Floats, kept: float) -> Floats:
    """What is paid less what is received, at the outside price."""
    cost: Floats = size * (1 - kept + kept * size) / (1 + kept * size)
    return cost


def total_cost(multiples: Floats, kept: float) -> float:
    return float(swap_cost(swap_size(multiples, kept), kept).sum())


def cheapest_mix(weights: Floats, move: float, kept: float) -> Floats | None:
    """The multiples q of least cost with sum(weights * (q - 1)) = move, if there are any.

    Cost is convex in q up to about 3 and concave beyond. So at the optimum every sample has the
    same marginal cost per unit of weight, and at most one lies beyond 3: the pumped sample of the
    greatest weight. That one is searched for, and the rest follow from their marginal cost.
    """
    weights = weights * np.sign(move)
    convex = _Convex(weights, kept)
    mixes = [convex.solve(abs(move))]
    lead = int(weights.argmax())
    if weights[lead] > 0 and abs(move) / weights[lead] > convex.bend - 1:
        rest = _Convex(np.delete(weights, lead), kept)

        def mix(multiple: float) -> Floats | None:
            others = rest.solve(abs(move) - weights[lead] * (multiple - 1))
            return None if others is None else np.insert(others, lead, multiple)

        def cost(multiple: float) -> float:
            found = mix(multiple)
            return np.inf if found is None else total_cost(found, kept)

        alone = 1 + abs(move) / weights[lead]
        low, high = (
            max(convex.bend, alone - rest.reach / weights[lead]),
            min(alone, LARGEST_MULTIPLE),
        )
        if low <= high:
            mixes.append(mix(least_of(cost, low, high)))
    found = [each for each in mixes if each is not None]
    return min(found, key=lambda each: total_cost(each, kept), default=None)


def least_of(cost: Callable[[float], float], low: float, high: float) -> float:
    """Where a function of one variable is least, by a grid refined around its best point."""
    best = low
    for points in (25, 7, 7, 7, 7, 7, 7, 7, 7):
        grid = np.linspace(low, high, points)
        at = int(np.argmin([cost(float(each)) for each in grid]))
        best, low, high = float(grid[at]), grid[max(at - 1, 0)], grid[min(at + 1, points - 1)]
    return best


class _Convex:
    """The cheapest mix within the convex part of the cost curve, where no multiple exceeds `bend`.

    Samples of positive weight are pumped, and those of negative weight are dumped.
    """

    def __init__(self, weights: Floats, kept: float) -> None:
        self._weights = weights
        # Marginal cost against the multiple, tabulated once: finely enough that the cost is
        # within a billionth of the least, since it is flat there.
        sizes = np.r_[0, np.geomspace(1e-9, 3e4, 6_000)]
        slope = 1 - kept / (1 + kept * sizes) ** 2
        factor = (1 + sizes) * (1 + kept * sizes)
        pumping = slope / (1 + kept + 2 * kept * sizes)
        top = int(pumping.argmax()) + 1
        self._pumps = pumping[:top], factor[:top]
        self._dumps = pumping * factor**2, 1 / factor
        self.bend = float(factor[top - 1])
        self.reach = self._moved(1e300)

    def solve(self, move: float) -> Floats | None:
        if move <= 1e-15:
            return np.ones_like(self._weights)
        if move > self.reach:
            return None
        low, high = 1e-15, 1e30
        for _ in range(48):
            middle = (low * high) ** 0.5
            low, high = (middle, high) if self._moved(middle) < move else (low, middle)
        # Scale the pushes to remove the table's interpolation error.
        multiples: Floats = 1 + (self._at(high) - 1) * move / self._moved(high)
        return multiples

    def _at(self, price_of_move: float) -> Floats:
        marginal = price_of_move * np.abs(self._weights)
        pumps, dumps = (np.interp(marginal, *table) for table in (self._pumps, self._dumps))
        return np.where(self._weights > 0, pumps, dumps)

    def _moved(self, price_of_move: float) -> float:
        return float(self._weights @ (self._at(price_of_move) - 1))
