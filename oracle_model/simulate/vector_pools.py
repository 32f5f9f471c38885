"""The two pools in floats, across many paths at once."""

import math
from collections import deque

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.pools.depth import Floats, swap_size
from oracle_model.simulate.pools.ticks import LOG_OF_TICK, MAX_TICK, Tokens
from oracle_model.simulate.scenario import Scenario

_ON_A_TICK = 1e-7
"""A price that is this share of a tick below one is on it, but for the floats' rounding."""


def ticks_at(tokens: Tokens, prices: Floats) -> Floats:
    ticks = tokens.direction * (np.log(prices) - tokens.log_at_zero) / LOG_OF_TICK
    within: Floats = np.clip(np.floor(ticks + _ON_A_TICK), -MAX_TICK, MAX_TICK - 1)
    return within


def prices_at(tokens: Tokens, ticks: Floats) -> Floats:
    """A mean tick is rounded down."""
    prices: Floats = np.exp(tokens.direction * np.floor(ticks) * LOG_OF_TICK + tokens.log_at_zero)
    return prices


class Pairs:
    def __init__(self, scenario: Scenario, paths: int) -> None:
        self._kept = 1 - float(scenario.fee)
        # The depth matters only to an attacker's cost.
        self._quote = np.full(paths, scenario.reserve / WAD) if scenario.attack else None
        self.spot = np.full(paths, scenario.outside.start / WAD)
        self._total, self._elapsed = np.zeros(paths), 0

    def wait(self, seconds: int) -> None:
        self._total += self.spot * seconds
        self._elapsed += seconds

    def average(self) -> Floats:
        return self._total / self._elapsed

    def checkpoint(self) -> None:
        self._total[:], self._elapsed = 0, 0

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


class ConcentratedPools(Pairs):
    """The liquidity stays at its ticks, wherever the price goes."""

    def __init__(self, scenario: Scenario, paths: int) -> None:
        super().__init__(scenario, paths)
        self._tokens, self._depth = scenario.tokens, scenario.depth
        self._first = scenario.outside.start / WAD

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
        """Each time, the ticks from then on, and their totals up to then."""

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
