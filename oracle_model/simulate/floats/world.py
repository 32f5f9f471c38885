"""Playing a scenario's blocks, and each oracle's figures.

Only running figures are kept, so memory does not grow with the length of a path.
"""

from collections.abc import Iterable, Sequence

import numpy as np

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.floats import Floats
from oracle_model.pools.uniswap_v3.floats import MeanTicks
from oracle_model.simulate.floats.lending import Book, Loans
from oracle_model.simulate.floats.oracles import vector_form
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario
from oracle_model.simulate.scenarios.timeline import Tick

Figures = dict[str, Floats]


def play_paths(
    scenario: Scenario, ticks: Sequence[Tick], rows: Iterable[Floats], paths: int
) -> list[Figures]:
    """For each oracle, each figure on each path. `rows` gives the outside prices in turn."""
    first, floor = scenario.outside.start / WAD, scenario.floor / WAD
    pool = scenario.pool.in_floats(paths, is_attacked=scenario.attack is not None)
    pool.wait(1)
    firsts = {"spot": max(first, floor), "average": max(float(pool.average()[0]), floor)}
    pool.checkpoint()
    watchers = [_Watcher(scenario, spec, firsts[spec.feed], paths) for spec in scenario.oracles]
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
            cost += pool.trade_at_cost(outside * tick.push, outside)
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
        for watcher in watchers:
            if watcher.means:
                watcher.means.close_block(tick.time, pool.spot)
    return [each.figures(outside, len(ticks)) | {"cost": cost} for each in watchers]


class _Watcher:
    """One oracle and its lending market."""

    def __init__(self, scenario: Scenario, spec: OracleSpec, first: float, paths: int) -> None:
        self._spec, self._scenario = spec, scenario
        start = np.full(paths, scenario.outside.start / WAD)
        self.means = self._filter = None
        if spec.reads_ticks:
            self.means = MeanTicks(scenario.pool.tokens, spec.window(scenario.sample_time), start)
        elif spec.model.takes_samples:
            self._filter = vector_form(spec, first, paths, scenario.interval)
        self._value, self._sampled_at = np.full(paths, first), -scenario.interval
        self._book = Book(scenario.market, paths, spec.follows_spot)
        self._loans = Loans(scenario.market, start)
        self._high, self._low = np.ones(paths), np.ones(paths)
        self._error, self._unanswered, self._missed = (np.zeros(paths) for _ in range(3))

    def watch(
        self, tick: Tick, feeds: dict[str, Floats], outside: Floats, lasts: int, attacked: bool
    ) -> None:
        spec, feed = self._spec, feeds[self._spec.feed]
        if self.means:
            feed = np.maximum(self.means.read(tick.time), self._scenario.floor / WAD)
        elif attacked and feed.max() > MAX_PRICE / WAD:
            raise InputError(
                f"the attack takes the price beyond what {self._spec.label} accepts, which only a "
                "single path can play; leave out --paths and --sweep"
            )
        if self._filter is None:
            self._value, self._sampled_at = feed, tick.time
        elif tick.sample:
            if spec.contract and tick.time - self._sampled_at > self._scenario.max_age:
                self._filter = spec.model.vector_after_outage(len(feed)) or self._filter
            self._value, self._sampled_at = self._filter(feed, tick.time), tick.time
        value = np.minimum(self._value, feed) if spec.follows_at_once(-1) else self._value
        ratio = value / outside
        stale = tick.time - self._sampled_at > self._scenario.max_age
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
        self._loans.watch(value, outside, attacked, self._scenario.attack is not None)

    def figures(self, last_price: Floats, ticks: int) -> Figures:
        borrowed = self._loans.gains(self._high)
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
