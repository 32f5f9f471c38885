"""The oracle around a filter: time, feed and reverts. Its twin is contracts/SampledOracle.sol."""

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD, MAX_PRICE, WAD
from oracle_model.filters.gema import Gema
from oracle_model.filters.hema import Hema, WeightedHema, Weights
from oracle_model.filters.tema import Tema

MAX_DURATION = 365 * 86_400
MAX_FEED_DECIMALS = 76
MIN_SLOW_WEIGHT = 15 * WAD // 100_000
MAX_SLOW_WEIGHT = 6 * WAD // 10
MAX_LAST_WEIGHT = 1072 * WAD // 1000
SETTINGS = {
    "gema": ("period", "smoothing", "interval", "maxFeedAge", "maxAge"),
    "tema": ("period", "interval", "maxFeedAge", "maxAge"),
    "hema": ("slowWeight", "fastWeight", "lastWeight", "interval", "maxFeedAge", "maxAge"),
}
"""Each constructor's arguments after the feed, by the names of their getters."""


class Reverted(Exception):
    """The contract would revert. `args` is its custom error's name, then the error's values."""


class Timing(NamedTuple):
    """An oracle's limits, in seconds."""

    interval: int
    max_feed_age: int
    max_age: int


class Reading(NamedTuple):
    """An oracle's answer, the time of its last sample, and the age mark of the data behind it."""

    value: int
    sampled_at: int
    updated_at: int


class Oracle:
    """Samples a Chainlink-style feed. Each call is given the time and the feed's latest round."""

    def __init__(self, filter_: Filter, timing: Timing, feed_decimals: int = 18) -> None:
        self.filter = filter_
        self.timing = timing
        self._interval, self._max_feed_age, self._max_age = timing
        self._scale_up: int = 10 ** max(18 - feed_decimals, 0)
        self._scale_down: int = 10 ** max(feed_decimals - 18, 0)
        self._capped_by_feed = isinstance(filter_, Gema)
        self._starts_anew = isinstance(filter_, Tema | Hema)
        self._samples = self._sampled_at = self._observed_at = 0
        self._is_recovering = False

    def update(self, now: int, answer: int, updated_at: int) -> int | None:
        """Sample the feed if a sample is due. Returns the WAD price taken, or None."""
        if self._samples and now < self._sampled_at + self._interval:
            return None
        price = self._feed_price(now, answer, updated_at)
        if self._starts_anew and self._samples and now - self._sampled_at > self._max_age:
            self.filter.reset()
            self._samples, self._is_recovering = 0, True
        self.filter.update(price)
        self._samples += 1
        self._sampled_at, self._observed_at = now, updated_at
        return price

    def read(self, now: int, answer: int, updated_at: int) -> Reading:
        """What `latestRoundData()` gives."""
        value, observed_at = self.filter.value, self._observed_at
        if self._is_recovering and self._samples < samples_after_outage(self.filter):
            raise Reverted("NotReady", self._samples, samples_after_outage(self.filter))
        if value is None:
            raise Reverted("NotReady", self._samples, self.filter.warmup_period)
        if now - observed_at > self._max_age:
            raise Reverted("StaleValue", now - observed_at, self._max_age)
        if self._capped_by_feed:
            value = min(value, self._feed_price(now, answer, updated_at))
            observed_at = min(observed_at, updated_at)
        if value <= 0:
            raise Reverted("NonPositiveValue", value)
        return Reading(value, self._sampled_at, observed_at)

    def _feed_price(self, now: int, answer: int, updated_at: int) -> int:
        if updated_at > now:
            raise Reverted("FutureFeed", updated_at, now)
        if now - updated_at > self._max_feed_age:
            raise Reverted("StaleFeed", now - updated_at, self._max_feed_age)
        if answer <= 0:
            raise Reverted("NonPositiveAnswer", answer)
        price = answer * self._scale_up // self._scale_down
        if not 1 <= price <= MAX_PRICE:
            raise Reverted("AnswerOutOfRange", answer)
        return price


def samples_after_outage(filter_: Filter) -> int:
    """How many fresh samples TEMA or HEMA needs before it answers again."""
    return filter_.period if isinstance(filter_, Hema) else filter_.warmup_period


def construct(name: str, settings: Sequence[int], feed_decimals: int) -> Oracle:
    """What the constructor of the oracle called `name` does with its `SETTINGS`."""
    check_settings(name, settings, feed_decimals)
    *parameters, interval, max_feed_age, max_age = settings
    filter_: Filter
    if name == "hema":
        filter_ = WeightedHema(Weights(*parameters))
    elif name == "tema":
        filter_ = Tema(parameters[0])
    else:
        filter_ = Gema(parameters[0], Fraction(parameters[1], WAD))
    return Oracle(filter_, Timing(interval, max_feed_age, max_age), feed_decimals)


def check_settings(name: str, settings: Sequence[int], feed_decimals: int) -> None:
    """Raises `Reverted` where the constructor does."""
    *parameters, interval, max_feed_age, max_age = settings
    if not (0 < interval < max_age <= MAX_DURATION and 0 < max_feed_age <= max_age):
        raise Reverted("InvalidTiming", interval, max_feed_age, max_age)
    if feed_decimals > MAX_FEED_DECIMALS:
        raise Reverted("InvalidFeedDecimals", feed_decimals)
    if name == "hema":
        slow, fast, last = parameters
        in_range = MIN_SLOW_WEIGHT <= slow <= MAX_SLOW_WEIGHT
        if not (in_range and slow < fast < WAD and slow < last <= MAX_LAST_WEIGHT):
            raise Reverted("InvalidWeights", slow, fast, last)
    elif not 1 <= parameters[0] <= MAX_PERIOD:
        raise Reverted("InvalidPeriod", parameters[0])
    elif name == "gema" and not 0 < parameters[1] <= (parameters[0] + 1) * WAD:
        raise Reverted("InvalidSmoothing", parameters[1])
