"""A StableSwap pool in floats. A level is the logarithm of a price over the starting one."""

from functools import lru_cache

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.pools.curve.invariant import Invariant
from oracle_model.pools.depth import Depth, Fees
from oracle_model.pools.floats import FloatPools

_SIZES = np.geomspace(1e-6, 13, 560)
"""The levels at which the depth is measured, on each side."""
_BISECTIONS, _SECANT_STEPS = 70, 6


class FloatCurve:
    """Finds the balances at a price, which has no closed form."""

    def __init__(self, invariant: Invariant) -> None:
        self._offset, self._product = invariant.offset / WAD, invariant.product / WAD**3
        self._first = invariant.base / WAD
        self._first_price = self._price(np.array([self._first]))[0]
        self._levels = np.r_[-_SIZES[::-1], 0, _SIZES]
        low, high = np.full_like(self._levels, -60), np.full_like(self._levels, 60)
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            is_too_high = self._level(middle) > self._levels
            low, high = np.where(is_too_high, middle, low), np.where(is_too_high, high, middle)
        self._logs = np.where(self._levels == 0, 0, low)
        """For each level, the logarithm of the base's balance over its first."""
        quotes = self._other(self._first * np.exp(self._logs))
        reserves = np.diff(quotes) / np.diff(np.exp(self._levels / 2))
        self.depth = Depth(self._levels, reserves, Fees.ON_OUTPUT)

    def base_at(self, level: float) -> float:
        """The base's balance at a level, or at the nearest that is in range."""
        level = min(max(level, self._levels[0]), self._levels[-1])
        place = max(int(np.searchsorted(self._levels, level)), 1)
        logs, levels = (
            list(self._logs[place - 1 : place + 1]),
            list(self._levels[place - 1 : place + 1]),
        )
        for _ in range(_SECANT_STEPS):
            if abs(levels[-1] - level) < 1e-15 or levels[-1] == levels[-2]:
                break
            slope = (logs[-1] - logs[-2]) / (levels[-1] - levels[-2])
            logs.append(logs[-1] + slope * (level - levels[-1]))
            levels.append(float(self._level(np.array(logs[-1]))))
        return self._first * float(np.exp(logs[-1]))

    def _level(self, logs: Floats) -> Floats:
        levels: Floats = np.log(self._price(self._first * np.exp(logs)) / self._first_price)
        return levels

    def _price(self, base: Floats) -> Floats:
        quote = self._other(base)
        pull = self._product / (base * quote)
        price: Floats = (1 + pull / base) / (1 + pull / quote)
        return price

    def _other(self, balance: Floats) -> Floats:
        linear, constant = balance + self._offset, self._product / balance
        root = np.sqrt(linear**2 + 4 * constant)
        # Both are the same root. Each form is the precise one on its own side.
        return np.where(linear > 0, 2 * constant / (np.abs(linear) + root), (root - linear) / 2)


float_curve = lru_cache(maxsize=8)(FloatCurve)


class StablePools(FloatPools):
    def __init__(self, price: float, depth: Depth, fee: float, paths: int) -> None:
        super().__init__(price, paths)
        self._first, self._depth, self._kept = price, depth, 1 - fee

    def trade_to(self, price: Floats) -> None:
        self.spot = np.clip(price, *(self._first * np.exp(self._depth.edges[[0, -1]])))

    def trade_at_cost(self, price: Floats, outside: Floats) -> Floats:
        before = self._depth.flows(np.log(self.spot / self._first))
        self.trade_to(price)
        after = self._depth.flows(np.log(self.spot / self._first))
        quote, base = after[0] - before[0], (after[1] - before[1]) * outside / self._first
        cost: Floats = np.maximum(quote, base) + np.minimum(quote, base) * self._kept
        return cost
