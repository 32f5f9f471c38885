"""The oracles that can be compared: the kit's own, the usual alternatives, and the user's."""

import copy
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Self

from oracle_model.errors import InputError
from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.exponential import FilterModel
from oracle_model.filters.models.registry import parse_model
from oracle_model.filters.models.tracker import SampleRefused, Tracker
from oracle_model.filters.oracle import Oracle, Timing
from oracle_model.tables import Table, shown, suggest

FEEDS = ("spot", "average")
NAMES = ("gema", "tema", "hema", "spot", "ema", "twap", "median", "geo-twap")
_WINDOWS = ("spot", "twap", "median", "geo-twap")
_USER_WARM_UP = 600


@dataclass(frozen=True)
class OracleSpec:
    """`model` is None for spot and for the windows of samples, which only simulation has."""

    name: str
    period: int
    feed: str
    model: Model | None = None
    tag: str = ""
    """What tells it apart from another oracle of the same label."""
    title: str | None = None
    """For a user's contract, its label."""
    seconds: int | None = None
    """For a user's contract that reads a pool's ticks, its window."""

    @property
    def reads_ticks(self) -> bool:
        """Whether it is Uniswap V3's own mean, which takes no samples."""
        return self.name == "geo-twap" and self.feed == "average"

    @property
    def follows_spot(self) -> bool:
        """Whether a fall of the pool's price shows in it at once."""
        return self.name in ("spot", "gema") and self.feed == "spot"

    def window(self, sample_time: int) -> int:
        return self.seconds or self.period * sample_time

    @property
    def label(self) -> str:
        if self.title:
            return self.title
        if self.model:
            return self.model.label + self.tag
        name = {"twap": "TWAP", "geo-twap": "geometric TWAP"}.get(self.name, self.name)
        return f"{name}{self.tag}" if self.name == "spot" else f"{name}({self.period}){self.tag}"

    @property
    def warm_up(self) -> int:
        """Samples at one price after which nothing about it changes any more."""
        # HEMA's slow decay reaches zero after about 41.5 / weight samples.
        factor = {"tema": 3, "hema": 28, "user": 30}.get(self.name, 1)
        samples = factor * self.period + 2
        return max(samples, _USER_WARM_UP) if self.name == "user" else samples

    def with_period(self, period: int) -> Self:
        model = self.model
        if model:
            model = model.with_period(period)
            model.tracker()  # a period that it cannot have is refused here
        return replace(self, period=1 if self.name == "spot" else period, model=model)

    def build(self) -> Filter:
        if self.model is None:
            return Window(self.name, self.period)
        if isinstance(self.model, FilterModel) and self.name != "user":
            return self.model.filter()
        return Adapted(self.model.start())


def parse_oracle(values: object, where: str, folder: Path, period: int, feed: str) -> OracleSpec:
    """`period` and `feed` are the defaults."""
    table = Table(values, where, None)
    table.require("filter")
    name = table.text("filter", "")
    name = name if ":" in name else name.lower()
    if ":" not in name and name not in NAMES:
        hint = suggest(name, [*NAMES, "my_model.py:MyModel"])
        raise InputError(f"unknown filter {shown(name)} in {where}; {hint}")
    # These take their prices as they do on Uniswap, whatever the others sample.
    feed = {"spot": "spot", "twap": "average", "geo-twap": "average"}.get(name, feed)
    feed = table.choice("feed", feed, FEEDS)
    rest = {key: value for key, value in table.values.items() if key != "feed"}
    if name in _WINDOWS:
        period = Table(rest, where, ("filter", "period")).integer("period", period, 1, MAX_PERIOD)
        return OracleSpec(name, 1 if name == "spot" else period, feed)
    if "mean" in rest and ":" not in name:
        raise InputError(f'mean in {where} applies only to a target; use filter = "geo-twap"')
    model = parse_model(rest if ":" in name else {"period": period} | rest, where, folder)
    return OracleSpec(model.name, min(model.period, MAX_PERIOD), feed, model)


class Timed(Filter):
    """A filter that needs to know when each sample is taken. Set `now` before `update`."""

    now = 0

    def fork(self) -> Self:
        return copy.copy(self)


class Window(Timed):
    """The last `period` samples. In a mean, each weighs as much as the time that led up to it."""

    def __init__(self, name: str, period: int) -> None:
        self._name, self._period = name, period
        self._prices: tuple[int, ...] = ()
        self._times: tuple[int, ...] = ()
        self.reset()

    def _advance(self, price: int) -> int | None:
        if self._name == "spot":
            return price
        period = self._period
        prices = self._prices = (*self._prices, price)[-period:]
        times = self._times = (*self._times, self.now)[-period - 1 :]
        if len(times) <= period:
            return None
        if self._name == "median":
            ordered = sorted(prices)
            return (ordered[period // 2] + ordered[(period - 1) // 2]) // 2
        weights = list(map(int.__sub__, times[1:], times))
        if self._name == "twap":
            return sum(map(int.__mul__, prices, weights)) // sum(weights)
        logs = (
            weight * math.log(each / price) for each, weight in zip(prices, weights, strict=True)
        )
        return price * int(math.exp(math.fsum(logs) / sum(weights)) * 2**128) >> 128


class Adapted(Timed):
    """The user's model as a filter."""

    def __init__(self, model: Tracker) -> None:
        self._model, self._period = model, 1
        self.reset()

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._model = self._model.fork()
        return twin

    def _advance(self, price: int) -> int | None:
        try:
            return self._model.sample(price, self.now)
        except SampleRefused:
            return self._value


def take(filter_: Filter, price: int, now: int) -> int | None:
    if isinstance(filter_, Timed):
        filter_.now = now
    return filter_.update(price)


def settled_filter(spec: OracleSpec, price: int, interval: int, now: int) -> Filter:
    """A filter that has sampled nothing but `price`, the last time one interval before `now`."""
    filter_ = _settled(spec, price, interval, now)
    return filter_.fork() if isinstance(filter_, Timed) else copy.copy(filter_)


def settled_oracle(spec: OracleSpec, price: int, timing: Timing, now: int) -> Oracle:
    then = now - timing.interval
    oracle = Oracle(settled_filter(spec, price, timing.interval, then), timing)
    if isinstance(oracle.filter, Timed):
        oracle.filter.now = then
    oracle.update(then, price, then)
    return oracle


@lru_cache(maxsize=256)
def _settled(spec: OracleSpec, price: int, interval: int, now: int) -> Filter:
    filter_ = spec.build()
    for count in range(spec.warm_up, 0, -1):
        take(filter_, price, now - count * interval)
    if filter_.value is None:
        raise InputError(f"{spec.label} gives no value after {spec.warm_up:,} samples")
    return filter_
