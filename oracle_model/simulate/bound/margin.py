"""The bound itself: each budget, against the most that it can make the market lose."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Shape
from oracle_model.floats import Floats
from oracle_model.pools.uniswap_v3.ticks import LOG_OF_TICK
from oracle_model.simulate.bound.losses import MarketLosses
from oracle_model.simulate.bound.reach import Budgets
from oracle_model.simulate.bound.sides import Side, is_logarithmic
from oracle_model.simulate.floats.oracles import vector_form
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import NEVER, Consecutive, Market, Scenario

HIGHEST = 1e12
"""The bound where nothing can be gained at all."""
_MEASURED_SHARE = 4
"""The weights are measured over 1/this of the samples that the filter takes to forget a price."""
_UNMEASURED = 1.001
"""Allows for the weights beyond those."""
_STRETCH = 24
_ROUNDING = 1e-9
_ENDLESS = 1e6
"""A higher reading than this is taken to be as high as any."""


@lru_cache(maxsize=4)
def _budgets_for(reserve: float) -> Budgets:
    """The rows of a sweep or of a stress table share what has been worked out."""
    return Budgets(reserve)


def why_no_bound(scenario: Scenario) -> str | None:
    """What leaves every oracle of this scenario without a bound, if anything does."""
    if not scenario.pool.has_two_tokens:
        return "only two of the pool's coins are traded"
    if scenario.chain_block_time > scenario.block_time:
        return (
            f"blocks take {scenario.chain_block_time} s, and samples cannot come more often. They "
            "were shortened, so attacks cost too much here: state a longer interval or a shorter "
            "block_time"
        )
    if scenario.floor > scenario.outside.start:
        return "the feed's floor is above the price"
    return None


class Bound:
    """For a calm scenario: the outside price is still, and the keeper's interval whole blocks."""

    def __init__(self, calm: Scenario) -> None:
        self._calm, self._budgets = calm, _budgets_for(calm.pool.reserve / WAD)
        self._side = lru_cache(maxsize=None)(self._new_side)
        self._readings = lru_cache(maxsize=16)(self._find_readings)

    def covers(self, spec: OracleSpec) -> bool:
        is_known = spec.reads_ticks or spec.shape is not Shape.OTHER
        return is_known and not why_no_bound(self._calm)

    def margin(self, spec: OracleSpec, market: Market, consecutive: Consecutive) -> float | None:
        """No attack costs less than this many times its gain. None if there is no bound."""
        if not self.covers(spec):
            return None
        if not self._calm.arbitrage:
            consecutive = NEVER  # blocks in a row only keep arbitrage out
        ways = [False]
        if self._calm.arbitrage < 1 or (consecutive.times and spec.feed == "average"):
            ways.append(True)
        return min(
            max(self._least_margin(market, *self._readings(spec, *sides, way)) for way in ways)
            for sides in _divisions(consecutive)
        )

    def _least_margin(self, market: Market, highs: Floats, lows: Floats) -> float:
        # An attack that costs between two budgets pays at least the lower, and gets the higher.
        costs, capital = np.r_[0, self._budgets.amounts], self._calm.capital
        count = len(costs)
        if capital is not None:
            count = int((costs * (1 - float(self._calm.pool.fee)) <= capital / WAD).sum())
        most_lost = MarketLosses(market, self._calm.outside.start).at_most

        def margins(paid: NDArray[np.intp], got: NDArray[np.intp]) -> Floats:
            lost = most_lost(highs[got], lows[got]).max(axis=1)
            return np.divide(costs[paid], lost, out=np.full(len(lost), HIGHEST), where=lost > 0)

        # A first look at wide stretches of budgets rules most of them out.
        firsts = np.arange(0, count, _STRETCH)
        lasts = np.minimum(firsts + _STRETCH, count) - 1
        is_open = margins(firsts, lasts) < margins(lasts, lasts).min()
        rows = np.r_[lasts, np.flatnonzero(np.repeat(is_open, _STRETCH)[:count])]
        return min(float(margins(rows, rows).min()), HIGHEST)

    def _find_readings(
        self, spec: OracleSpec, pumps: Consecutive, dumps: Consecutive, trips_apart: bool
    ) -> tuple[Floats, Floats]:
        """The highest and lowest reading for each budget, and each way to share it between sides.

        The last row is for any budget above the last.
        """
        weights = _weights_of(spec, self._calm)
        (rise, fall_after), (fall, rise_after) = (
            self._side(side, consecutive, trips_apart).reaches(spec, weights)
            for side, consecutive in ((1, pumps), (-1, dumps))
        )
        divided = self._budgets.divided
        rises = (divided(rise) + divided(rise_after)[:, ::-1]) * _UNMEASURED
        falls = (divided(fall_after) + divided(fall)[:, ::-1]) * _UNMEASURED
        rises, falls = (np.r_[e, np.full((1, e.shape[1]), np.inf)] for e in (rises, falls))
        if is_logarithmic(spec):
            highs, lows = np.exp(np.minimum(rises, 100)), np.exp(-falls)
        else:
            highs, lows = 1 + rises, np.maximum(1 - falls, 0)
        error = _ROUNDING
        if spec.reads_ticks or (self._calm.pool.keeps_ticks and spec.feed == "average"):
            # A block's price is rounded to a tick, and so is their mean.
            error += 2 * LOG_OF_TICK * float(np.abs(weights).sum())
        return np.where(highs > _ENDLESS, 1e100, highs * (1 + error)), lows * (1 - error)

    def _new_side(self, side: int, consecutive: Consecutive, trips_apart: bool) -> Side:
        return Side(self._calm, self._budgets, side, consecutive, trips_apart)


def _divisions(consecutive: Consecutive) -> list[tuple[Consecutive, Consecutive]]:
    """The ways to share the blocks in a row between the pumps and the dumps."""
    blocks, times = consecutive
    if blocks > 2:  # one longer row can serve both
        return [(consecutive, consecutive)]
    some = [Consecutive(blocks, count) if count else NEVER for count in range(times + 1)]
    return list(zip(some, some[::-1], strict=True))


def _weights_of(spec: OracleSpec, calm: Scenario) -> Floats:
    """Each sample's weight in a mean, from how it follows a doubling. Other oracles get [1]."""
    model = spec.model
    if spec.reads_ticks or spec.shape is Shape.MEDIAN or not model.takes_samples:
        return np.ones(1)
    if model.weighs_evenly:
        return np.full(spec.period, 1 / spec.period)
    forgotten = model.samples_to_forget(calm.interval) or 0
    length = max(forgotten // _MEASURED_SHARE, model.window_samples(calm.interval) or 0) + 20
    price = calm.outside.start / WAD
    sample, doubled = vector_form(spec, price, 1, calm.interval), np.array([2 * price])
    values = np.array([sample(doubled, n * calm.interval)[0] / price for n in range(length)])
    return np.diff(np.log2(values) if is_logarithmic(spec) else values - 1, prepend=0)
