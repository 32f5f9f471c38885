"""A pair in floats."""

import math

import numpy as np

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.floats import Floats
from oracle_model.pools.depth import Depth, Fees, swap_size
from oracle_model.pools.floats import FloatPools

_MOST_RESERVE = 2**111
"""Half of what a pair can hold, which leaves room for its fees."""
_LEAST_PRICE = 10**3


def pair_depth(reserve: int, price: int) -> Depth:
    """The depth of a pair with this quote reserve and price, both in WAD."""
    high = min(math.log(MAX_PRICE / price), 2 * math.log(_MOST_RESERVE / reserve))
    low = max(
        math.log(_LEAST_PRICE / price),
        -2 * math.log(_MOST_RESERVE * price / (reserve * WAD)),
    )
    return Depth(np.array([min(low, -1), 0, max(high, 1)]), np.full(2, reserve / WAD), Fees.KEPT)


class Pairs(FloatPools):
    def __init__(self, price: float, reserve: float | None, fee: float, paths: int) -> None:
        """The reserve is needed only to cost an attacker's trades. With None, it runs faster."""
        super().__init__(price, paths)
        self._kept = 1 - fee
        self._quote = None if reserve is None else np.full(paths, reserve)

    def trade_to(self, price: Floats) -> None:
        if self._quote is not None:
            size = swap_size(price / self.spot, self._kept)
            self._quote = self._quote * np.where(
                price > self.spot, 1 + size, 1 / (1 + self._kept * size)
            )
        self.spot = price

    def trade_at_cost(self, price: Floats, outside: Floats) -> Floats:
        quote, spot = self._quote, self.spot
        self.trade_to(price)
        assert quote is not None and self._quote is not None
        cost: Floats = self._quote - quote + (self._quote / price - quote / spot) * outside
        return cost
