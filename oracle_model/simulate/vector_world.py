"""`world`, `lending` and `outcomes` in floats, across many paths at once.

Only running figures are kept, so memory does not grow with the length of a path.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.oracles import OracleSpec
from oracle_model.simulate.pushes import swap_size
from oracle_model.simulate.scenario import Market, Scenario
from oracle_model.simulate.timeline import Floats, Tick
from oracle_model.simulate.vector_filters import vector_filter

Figures = dict[str, Floats]


def play_paths(
    scenario: Scenario, ticks: Sequence[Tick], rows: Iterable[Floats], paths: int
) -> list[Figures]:
    """For each oracle, each figure on each path. `rows` gives the outside prices in turn."""
    first, floor = scenario.outside.start / WAD, scenario.floor / WAD
    pool = _Pools(scenario, paths)
    watchers = [_Watcher(scenario, spec, max(first, floor), paths) for spec in scenario.oracles]
    multiple = 1 + scenario.attack.push if scenario.attack else 1
    prices, row, then, attacked = iter(rows), -1, -scenario.interval, False
    outside = np.full(paths, first)
    found: Floats | None = None
    cost = np.zeros(paths)
    for tick, after in zip(ticks, [*ticks[1:], ticks[-1]], strict=True):
        for _ in range(tick.row - row):
            outside = next(prices)
        pool.wait(tick.time - then)
        row, then = tick.row, tick.time
        if tick.arbitrage:
            pool.trade_to(pool.spot + (outside - pool.spot) * tick.arbitrage)
        if tick.push:
            found = pool.spot / outside if found is None else found
            cost += pool.trade_at_cost(outside * multiple, outside)
            attacked = True
        feeds = {"spot": pool.spot, "average": pool.average()}
        if tick.sample:
            pool.checkpoint()
        if floor:
            feeds = {kind: np.maximum(feed, floor) for kind, feed in feeds.items()}
        for watcher in watchers:
            watcher.watch(tick, feeds, outside, after.time - tick.time, attacked)
        if tick.unwind and found is not None:
            cost += pool.trade_at_cost(outside * found, outside)
            found = None
    return [each.figures(outside, len(ticks)) | {"cost": cost} for each in watchers]


class _Pools:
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


class _Watcher:
    """One oracle and its lending market."""

    def __init__(self, scenario: Scenario, spec: OracleSpec, first: float, paths: int) -> None:
        self._spec, self._max_age, self._market = spec, scenario.max_age, scenario.market
        self._filter = vector_filter(spec, first, paths, scenario.interval)
        self._value, self._sampled_at = np.full(paths, first), -scenario.interval
        self._book = _Book(scenario.market, paths)
        self._high, self._low = np.ones(paths), np.ones(paths)
        self._error, self._unanswered, self._missed = (np.zeros(paths) for _ in range(3))

    def watch(
        self, tick: Tick, feeds: dict[str, Floats], outside: Floats, lasts: int, attacked: bool
    ) -> None:
        name, feed = self._spec.name, feeds[self._spec.feed]
        if name == "spot":
            self._value, self._sampled_at = feed, tick.time
        elif tick.sample:
            self._value, self._sampled_at = self._filter.sample(feed, tick.time), tick.time
        value = np.minimum(self._value, feed) if name == "gema" else self._value
        ratio = value / outside
        stale = tick.time - self._sampled_at > self._max_age
        if stale or value.min() <= 0:
            silent = (value <= 0) | stale
            self._unanswered += silent * lasts
            self._missed += silent
            value, ratio = np.where(silent, np.inf, value), np.where(silent, 1, ratio)
        np.maximum(self._high, ratio, out=self._high)
        np.minimum(self._low, ratio, out=self._low)
        ratio -= 1
        self._error += np.abs(ratio, out=ratio)
        self._book.liquidate(value, outside, attacked)

    def figures(self, last_price: Floats, ticks: int) -> Figures:
        market = self._market
        borrowed = (
            market.funds / WAD * np.maximum(1 - 1 / (self._high * float(market.loan_to_value)), 0)
        )
        wrongful, wrongful_loss, bad_debt = self._book.totals(last_price)
        return {
            "peak_high": self._high - 1,
            "peak_low": 1 - self._low,
            "mean_error": self._error / np.maximum(ticks - self._missed, 1),
            "unanswered": self._unanswered,
            "bad_debt": bad_debt + borrowed,
            "wrongful": wrongful,
            "takings": borrowed + wrongful_loss,
        }


class _Book:
    """Only paths whose value is below the limit of an open position are looked at."""

    def __init__(self, market: Market, paths: int) -> None:
        self._collateral = np.array([each.collateral / WAD for each in market.positions])
        self._debt = np.array([each.debt / WAD for each in market.positions])
        self._limits = self._debt / (self._collateral * float(market.threshold))
        self._bonus = 1 + float(market.bonus)
        shape = paths, len(market.positions)
        self._open = np.ones(shape, bool)
        self._wrongful_profit, self._repaid = np.zeros(shape), np.full(shape, np.nan)
        self._highest_limit = np.full(paths, self._limits.max(initial=0))

    def liquidate(self, values: Floats, prices: Floats, attacked: bool) -> None:
        paths = np.flatnonzero(values < self._highest_limit)
        paths = paths[values[paths] < prices[paths] * self._bonus]  # otherwise it cannot pay
        if not len(paths):
            return
        value, outside = values[paths, None], prices[paths, None]
        repaid = np.minimum(self._debt, self._collateral * value / self._bonus)
        profit = repaid * (self._bonus * outside / value - 1)
        possible, sound = self._open[paths] & (value < self._limits), outside >= self._limits
        best = self._wrongful_profit[paths]
        taken = possible & np.where(sound, profit > best, best == 0)
        self._repaid[paths] = np.where(taken, repaid, self._repaid[paths])
        self._wrongful_profit[paths] = np.where(taken & sound, profit, best)
        still_open = self._open[paths] & ~(possible & ~sound if attacked else possible)
        self._open[paths] = still_open
        self._highest_limit[paths] = (still_open * self._limits).max(axis=1)

    def totals(self, last_price: Floats) -> tuple[Floats, Floats, Floats]:
        short = np.maximum(self._debt - self._collateral * last_price[:, None], 0)
        bad_debt = np.where(np.isnan(self._repaid), short, self._debt - self._repaid)
        profits = self._wrongful_profit
        return (profits > 0).sum(axis=1).astype(float), profits.sum(axis=1), bad_debt.sum(axis=1)
