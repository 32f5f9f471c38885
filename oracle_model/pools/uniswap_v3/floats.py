"""A pool and its mean tick in floats."""

import math
from collections import deque
from functools import lru_cache

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.pools.depth import Depth
from oracle_model.pools.floats import FloatPools
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v3.liquidity import Liquidity
from oracle_model.pools.uniswap_v3.ticks import LOG_OF_TICK, MAX_TICK, Q96

_ON_A_TICK = 1e-7
"""A price within this fraction of a tick below a tick counts as on it, to absorb float rounding."""


def _log_at_zero(tokens: Tokens) -> float:
    """The logarithm of the price at tick 0."""
    return (tokens.base_decimals - tokens.quote_decimals) * math.log(10)


def ticks_at(tokens: Tokens, prices: Floats) -> Floats:
    ticks = tokens.direction * (np.log(prices) - _log_at_zero(tokens)) / LOG_OF_TICK
    within: Floats = np.clip(np.floor(ticks + _ON_A_TICK), -MAX_TICK, MAX_TICK - 1)
    return within


def prices_at(tokens: Tokens, ticks: Floats) -> Floats:
    """The price at each tick. A fractional tick is rounded down, as a mean tick is."""
    prices: Floats = np.exp(tokens.direction * np.floor(ticks) * LOG_OF_TICK + _log_at_zero(tokens))
    return prices


class ConcentratedPools(FloatPools):
    """The liquidity stays at its ticks, wherever the price goes."""

    def __init__(self, liquidity: Liquidity, fee: float, paths: int) -> None:
        self._first, self._kept = liquidity.price / WAD, 1 - fee
        super().__init__(self._first, paths)
        self._tokens, self._depth = liquidity.tokens, concentrated_depth(liquidity)

    def wait(self, seconds: int) -> None:
        self._total += ticks_at(self._tokens, self.spot) * seconds
        self._elapsed += seconds

    def average(self) -> Floats:
        return prices_at(self._tokens, super().average())

    def trade_to(self, price: Floats) -> None:
        low, high = (self._first * math.exp(self._depth.edges[end]) for end in (0, -1))
        self.spot = np.clip(price, low, high)

    def trade_at_cost(self, price: Floats, outside: Floats) -> Floats:
        before = self._depth.flows(np.log(self.spot / self._first))
        self.trade_to(price)
        after = self._depth.flows(np.log(self.spot / self._first))
        quote, base = after[0] - before[0], (after[1] - before[1]) * outside / self._first
        cost: Floats = np.maximum(quote, base) / self._kept + np.minimum(quote, base)
        return cost


class MeanTicks:
    """Uniswap V3's own oracle, over a window of seconds."""

    def __init__(self, tokens: Tokens, window: int, prices: Floats) -> None:
        self._tokens, self._window = tokens, window
        self._changes = deque([(-window, ticks_at(tokens, prices), np.zeros(len(prices)))])
        """For each block: its time, the ticks from then on, and the cumulative ticks until then."""

    def close_block(self, time: int, prices: Floats) -> None:
        self._changes.append((time, ticks_at(self._tokens, prices), self._total_at(time, -1)))

    def read(self, time: int) -> Floats:
        start = time - self._window
        while len(self._changes) > 1 and self._changes[1][0] <= start:
            self._changes.popleft()
        means = (self._total_at(time, -1) - self._total_at(start, 0)) / self._window
        return prices_at(self._tokens, means)

    def _total_at(self, time: int, place: int) -> Floats:
        since, ticks, totals = self._changes[place]
        return totals + ticks * (time - since)


@lru_cache(maxsize=8)
def concentrated_depth(liquidity: Liquidity) -> Depth:
    tokens, root = liquidity.tokens, liquidity.root / Q96
    start = 2 * math.log(root)
    amounts = {-MAX_TICK: 0} | {each.upper: 0 for each in liquidity.ranges}
    amounts |= {each.lower: each.liquidity for each in liquidity.ranges} | {MAX_TICK: 0}
    ticks = sorted(amounts)
    edges = np.array(ticks) * LOG_OF_TICK - start
    # A swap must stop strictly between the lowest tick and the highest.
    edges[[0, -1]] = min(edges[0] + 1e-9, -1e-9), max(edges[-1] - 1e-9, 1e-9)
    with_zero = np.unique(np.r_[edges, 0])
    stretches = np.searchsorted(edges, with_zero[:-1], side="right") - 1
    held = np.array([float(amounts[tick]) for tick in ticks])[stretches]
    reserves = held * root**tokens.direction / 10**tokens.quote_decimals
    return Depth(tokens.direction * with_zero[:: tokens.direction], reserves[:: tokens.direction])
