"""The twins of ScaledFeed.sol, SequencerGuard.sol and UniswapV3Feed.sol in contracts/.

A constructor or a read raises `Reverted` where the contract must revert.
"""

from typing import NamedTuple

from oracle_model.filters.oracles import ticks
from oracle_model.filters.oracles.base import MAX_DURATION, MAX_FEED_DECIMALS, Reverted

MAX_WINDOW = 7 * 86_400
MAX_SCALE_DIGITS = 48
_LARGEST_ANSWER = 2**255 - 1


class Round(NamedTuple):
    answer: int
    updated_at: int


class Uptime(NamedTuple):
    is_down: bool
    started_at: int


class ScaledFeed:
    def __init__(self, decimals: int, max_feed_age: int, feed_decimals: int) -> None:
        _require_duration(max_feed_age)
        if max(decimals, feed_decimals) > MAX_FEED_DECIMALS:
            raise Reverted("InvalidDecimals", feed_decimals, decimals)
        self._max_feed_age = max_feed_age
        self._unit: int = 10**decimals
        self._feed_unit: int = 10**feed_decimals

    def read(self, now: int, latest: Round) -> Round:
        _require_usable(now, latest, self._max_feed_age)
        answer = latest.answer * self._unit // self._feed_unit
        if not 0 < answer <= _LARGEST_ANSWER:
            raise Reverted("AnswerOutOfRange", latest.answer)
        return Round(answer, latest.updated_at)


class SequencerGuard:
    def __init__(self, grace_period: int, max_feed_age: int) -> None:
        _require_duration(max_feed_age)
        _require_duration(grace_period)
        self._grace_period, self._max_feed_age = grace_period, max_feed_age

    def read(self, now: int, latest: Round, uptime: Uptime) -> Round:
        if uptime.is_down:
            raise Reverted("SequencerDown")
        if not 0 < uptime.started_at <= now:
            raise Reverted("InvalidUptime", uptime.started_at)
        if now < uptime.started_at + self._grace_period:
            raise Reverted("InGracePeriod", now - uptime.started_at, self._grace_period)
        _require_usable(now, latest, self._max_feed_age)
        return latest


class PoolFacts(NamedTuple):
    base_is_token0: bool | None
    """None if the base is neither of its tokens."""
    base_decimals: int
    quote_decimals: int
    slots: int


class UniswapV3Feed:
    def __init__(self, window: int, block_time: int, pool: PoolFacts) -> None:
        if not 0 < block_time <= window <= MAX_WINDOW:
            raise Reverted("InvalidWindow", window, block_time)
        if pool.base_is_token0 is None:
            raise Reverted("NotInPool")
        digits = 18 + pool.base_decimals - pool.quote_decimals
        if not 0 <= digits <= MAX_SCALE_DIGITS:
            raise Reverted("InvalidDecimals", pool.base_decimals, pool.quote_decimals)
        if pool.slots < (needed := window // block_time + 2):
            raise Reverted("TooFewObservations", pool.slots, needed)
        self.window, self._sign = window, 1 if pool.base_is_token0 else -1
        self._scale: int = 10**digits

    def read(self, now: int, tick_sum: int) -> Round:
        """`tick_sum` is the sum of the pool's tick over each second of the window."""
        tick = tick_sum // self.window
        price = ticks.price_at(self._sign * tick, self._scale)
        if price == 0:
            raise Reverted("PriceTooLow", tick)
        return Round(price, now)


def _require_duration(seconds: int) -> None:
    if not 0 < seconds <= MAX_DURATION:
        raise Reverted("InvalidDuration", seconds)


def _require_usable(now: int, latest: Round, max_feed_age: int) -> None:
    if latest.updated_at > now:
        raise Reverted("FutureFeed", latest.updated_at, now)
    if now - latest.updated_at > max_feed_age:
        raise Reverted("StaleFeed", now - latest.updated_at, max_feed_age)
    if latest.answer <= 0:
        raise Reverted("NonPositiveAnswer", latest.answer)
