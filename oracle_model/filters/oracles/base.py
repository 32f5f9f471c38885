"""What the three oracles share. Its twin is contracts/SampledOracle.sol."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import ClassVar, NamedTuple

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD, MAX_PRICE

MAX_DURATION = 365 * 86_400
MAX_FEED_DECIMALS = 76
Limit = tuple[str, int, dict[str, int]]
"""A constructor argument, a bound on it, and the values that others need to test that bound."""


class Reverted(Exception):
    """The contract would revert. `args` is its custom error's name, then the error's values."""


class Timing(NamedTuple):
    """An oracle's limits, in seconds."""

    interval: int
    max_feed_age: int
    max_age: int


class Oracle(ABC):
    """Samples a Chainlink-style feed. Each call is given the time and the feed's latest round."""

    name: ClassVar[str]
    """The name of the Solidity contract that this class mirrors."""
    parameter_names: ClassVar[tuple[str, ...]]
    """The getters of the constructor's arguments that describe the filter."""
    capped_by_feed: ClassVar[bool] = False
    """Whether a read looks at the feed too, and gives the lower price."""
    starts_anew: ClassVar[bool] = False
    """Whether it forgets its samples after an outage."""

    def __init__(self, settings: Sequence[int], feed_decimals: int = 18) -> None:
        """`settings` are the constructor's arguments after the feed. Bad ones raise `Reverted`."""
        *parameters, interval, max_feed_age, max_age = settings
        if not (0 < interval < max_age <= MAX_DURATION and 0 < max_feed_age <= max_age):
            raise Reverted("InvalidTiming", interval, max_feed_age, max_age)
        if feed_decimals > MAX_FEED_DECIMALS:
            raise Reverted("InvalidFeedDecimals", feed_decimals)
        self.filter = self.new_filter(parameters)
        self._interval, self._max_feed_age, self._max_age = interval, max_feed_age, max_age
        self._scale_up: int = 10 ** max(18 - feed_decimals, 0)
        self._scale_down: int = 10 ** max(feed_decimals - 18, 0)
        self._samples = self._sampled_at = self._observed_at = 0
        self._is_recovering = False

    @abstractmethod
    def new_filter(self, parameters: Sequence[int]) -> Filter:
        """The filter for these parameters. Raises `Reverted` if the constructor refuses them."""

    @classmethod
    def setting_names(cls) -> tuple[str, ...]:
        return *cls.parameter_names, "interval", "maxFeedAge", "maxAge"

    @classmethod
    def period_for(cls, parameters: Sequence[int]) -> int:
        return parameters[0]

    @classmethod
    def limits(cls, usual: Mapping[str, int]) -> Iterator[Limit]:
        """The bounds of the filter's parameters, given `usual` values of the other settings."""
        yield "period", 1, {}
        yield "period", MAX_PERIOD, {}

    @property
    def samples_after_outage(self) -> int:
        """How many fresh samples it needs before it answers again, if it starts anew."""
        return self.filter.warmup_period

    def update(self, now: int, answer: int, updated_at: int) -> int | None:
        """Sample the feed if a sample is due. Returns the WAD price taken, or None."""
        if self._samples and now < self._sampled_at + self._interval:
            return None
        price = self._feed_price(now, answer, updated_at)
        if self.starts_anew and self._samples and now - self._sampled_at > self._max_age:
            self.filter.reset()
            self._samples, self._is_recovering = 0, True
        self.filter.update(price)
        self._samples += 1
        self._sampled_at, self._observed_at = now, updated_at
        return price

    def read(self, now: int, answer: int, updated_at: int) -> tuple[int, int, int]:
        """The answer, the time of the last sample, and the feed's `updatedAt` at that sample.

        If the read also looks at the feed, the last is the older of the two rounds' dates.
        """
        value, observed_at = self.filter.value, self._observed_at
        if self._is_recovering and self._samples < self.samples_after_outage:
            raise Reverted("NotReady", self._samples, self.samples_after_outage)
        if value is None:
            raise Reverted("NotReady", self._samples, self.filter.warmup_period)
        if now - observed_at > self._max_age:
            raise Reverted("StaleValue", now - observed_at, self._max_age)
        if self.capped_by_feed:
            price = self._feed_price(now, answer, updated_at)
            if price < value:
                value = price
            if updated_at < observed_at:
                observed_at = updated_at
        if value <= 0:
            raise Reverted("NonPositiveValue", value)
        return value, self._sampled_at, observed_at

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
