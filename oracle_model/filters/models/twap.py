"""The time-weighted mean price over a window. A price counts from its own time until the next."""

import copy
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple, Self

from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.base import MAX_SECONDS, Model, Shape, Variant
from oracle_model.filters.models.faulty import Arrival, PlainMean, Samples, WronglySampled
from oracle_model.filters.models.geometric import Geometric, is_geometric
from oracle_model.filters.models.response import StepResponse, round_numbers
from oracle_model.filters.models.tracker import Tracker
from oracle_model.tables import Table

WINDOWS = ("sliding", "fixed", "samples", "all")


class _Point(NamedTuple):
    time: int
    price: int
    """The price from this time on."""
    integral: int
    """The cumulative price up to this time."""

    def integral_at(self, time: int) -> int:
        return self.integral + self.price * (time - self.time)


class Twap(Tracker):
    """It has no value until its window is full.

    sliding: exactly the last `period` seconds.
    fixed:   from the last checkpoint, which moves once `period` seconds have passed.
    samples: from the sample that lies `period` samples back.
    all:     from the first sample.
    """

    def __init__(self, period: int, window: str) -> None:
        self._period = period
        self._window = window
        self._value: int | None = None
        self._latest: _Point | None = None
        self._starts: deque[_Point] = deque()
        """The points from which a window can still begin."""

    def observe(self, price: int, time: int) -> None:
        self._extend(price, time)

    def sample(self, price: int, time: int) -> int | None:
        latest, starts = self._extend(price, time), self._starts
        if self._window == "samples" or not starts:
            starts.append(latest)
        start = self._window_start(time)
        if start is not None and start < time:
            self._value = (latest.integral - starts[0].integral_at(start)) // (time - start)
            if self._window == "fixed":
                starts[0] = latest
        return self._value

    def value_between(self, time: int) -> int | None:
        if self._window != "samples" or self._latest is None or self._value is None:
            return None
        first = self._starts[0]
        if time == first.time:
            return None
        return (self._latest.integral_at(time) - first.integral) // (time - first.time)

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._starts = self._starts.copy()
        return twin

    def _extend(self, price: int, time: int) -> _Point:
        integral = self._latest.integral_at(time) if self._latest else 0
        self._latest = _Point(time, price, integral)
        if self._window == "sliding":
            self._starts.append(self._latest)
        return self._latest

    def _window_start(self, now: int) -> int | None:
        """Drop the points that the window has left, and return its start if it is full."""
        starts = self._starts
        if self._window == "sliding":
            start = now - self._period
            while len(starts) > 1 and starts[1].time <= start:
                starts.popleft()
            return start if starts[0].time <= start else None
        if self._window == "samples":
            if len(starts) > self._period + 1:
                starts.popleft()
            return starts[0].time if len(starts) > self._period else None
        full = self._window == "all" or now - starts[0].time >= self._period
        return starts[0].time if full else None


@dataclass(frozen=True, kw_only=True)
class TwapModel(Model):
    name = "twap"
    keys = ("period", "window", "mean")
    integrates = True

    window: str = "sliding"
    geometric: bool = False

    @classmethod
    def parse(cls, table: Table) -> Self:
        window = table.choice("window", "sliding", WINDOWS)
        period = 1
        if window != "all" or "period" in table:
            period = cls.parse_period(table, MAX_PERIOD if window == "samples" else MAX_SECONDS)
        return cls(period=period, window=window, geometric=is_geometric(table))

    def tracker(self) -> Tracker:
        tracker = Twap(self.period, self.window)
        return Geometric(tracker) if self.geometric else tracker

    @property
    def shape(self) -> Shape:
        if self.window not in ("sliding", "samples"):  # the weights of the others change with time
            return Shape.OTHER
        return Shape.GEOMETRIC if self.geometric else Shape.LINEAR

    @property
    def is_mean_tick(self) -> bool:
        return self.geometric and self.window == "sliding"

    def samples_to_settle(self, gap: int) -> int:
        return self.samples_to_forget(gap) or super().samples_to_settle(gap)

    @property
    def details(self) -> list[str]:
        details = ["all time"] if self.window == "all" else super().details
        if self.window in ("fixed", "samples"):
            details.append(self.window)
        if self.geometric:
            details.append("geometric")
        return details

    @property
    def table(self) -> dict[str, Any]:
        table = super().table | {"window": self.window}
        if self.geometric:
            table["mean"] = "geometric"
        return table

    @property
    def timed(self) -> bool:
        return True

    @property
    def period_in_seconds(self) -> bool:
        return self.window != "samples"

    @property
    def memory(self) -> int:
        return 0

    def samples_to_forget(self, gap: int) -> int | None:
        if self.window == "all":
            return None
        return 2 + (self.period if self.window == "samples" else 2 * self.period // gap)

    def window_samples(self, gap: int) -> int | None:
        return self.samples_to_forget(gap)

    def faults(self) -> Iterator[Variant]:
        others = [replace(self, window=window) for window in WINDOWS]
        for other in (*others, replace(self, geometric=not self.geometric)):
            yield Variant(f"as {other.label}", other)
        size: dict[str, Any] = {}
        if self.window != "all":
            size["count" if self.window == "samples" else "seconds"] = self.period
        by_count = "weighted by the count of samples, not by time"
        for with_latest, waits in product((True, False), repeat=2):
            mean = partial(PlainMean, with_latest=with_latest, waits=waits, **size)
            yield self.variant(by_count, mean)
        yield self.variant(
            by_count, lambda: WronglySampled(self.tracker(), lambda new: [(new.price, 1)])
        )
        idle = "that credits idle time to the new sample"
        yield self.variant(idle, lambda: WronglySampled(self.tracker(), self._backdated))

    def _backdated(self, new: Arrival) -> Samples:
        if self.window == "samples":
            return [(new.price, new.gap)]
        return [(new.price, 0), (new.price, new.gap)]

    @classmethod
    def like(cls, other: Model) -> Iterator[Model]:
        if other.period_in_seconds:
            yield cls(period=other.period, rules=other.rules)

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        first, arrival, gap = response.first_move, response.arrival, response.gap
        if first is None:
            return
        for geometric in (False, True):
            if partial_move := response.last_partial(geometric=geometric):
                number, share = partial_move
                samples = (number - first + 1) / share
                for period in round_numbers(samples * gap):
                    yield cls(period=period, geometric=geometric)
                if 1 <= round(samples) <= MAX_PERIOD:
                    yield cls(period=round(samples), window="samples", geometric=geometric)
            if arrival is not None:
                # The window that was open at the move holds only part of it, and the next window
                # holds all of it.
                for samples in dict.fromkeys((arrival - first, first - 1)):
                    if samples:
                        yield cls(period=samples * gap, window="fixed", geometric=geometric)
            yield cls(window="all", geometric=geometric)
