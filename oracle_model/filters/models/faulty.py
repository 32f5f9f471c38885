"""Faulty trackers that imitate bugs which a contract of any model can have."""

from collections.abc import Callable
from dataclasses import dataclass

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.filters.models.tracker import Tracker, Wrapper


@dataclass(frozen=True, kw_only=True)
class Arrival:
    """A new sample, other than the first, with the price and the value that came before it."""

    price: int
    gap: int
    previous_price: int
    value: int | None


Samples = list[tuple[int, int]]
"""Prices, each with the seconds since the one before."""


class WronglySampled(Wrapper):
    """A correct tracker that is fed `samples(arrival)` in place of each sample after the first."""

    def __init__(self, inner: Tracker, samples: Callable[[Arrival], Samples]) -> None:
        super().__init__(inner)
        self._samples = samples
        self._value: int | None = None
        self._time: int | None = None
        self._price = self._inner_time = 0

    def sample(self, price: int, time: int) -> int | None:
        given = [(price, 0)]
        if self._time is not None:
            gap = time - self._time
            arrival = Arrival(price=price, gap=gap, previous_price=self._price, value=self._value)
            given = self._samples(arrival)
        for each, gap in given:
            self._inner_time += gap
            self._value = self.inner.sample(_in_range(each), self._inner_time)
        self._time, self._price = time, price
        return self._value

    def observe(self, price: int, time: int) -> None:
        """Ignored: the inner tracker's clock follows the substituted samples, not real time."""

    def value_between(self, time: int) -> None:
        return None


class Late(Wrapper):
    """A correct tracker whose value is reported one sample late."""

    _value: int | None = None

    def sample(self, price: int, time: int) -> int | None:
        before, self._value = self._value, self.inner.sample(price, time)
        return self._value if before is None else before


class Altered(Wrapper):
    """A correct tracker whose every price passes through `alter` first."""

    def __init__(self, inner: Tracker, alter: Callable[[int], int]) -> None:
        super().__init__(inner)
        self._alter = alter

    def sample(self, price: int, time: int) -> int | None:
        return self.inner.sample(_in_range(self._alter(price)), time)


@dataclass(kw_only=True)
class PlainMean(Tracker):
    """The plain mean of the last `count` samples, or of those in the last `seconds`, or of all."""

    count: int = 0
    seconds: int = 0
    with_latest: bool = True
    waits: bool = False
    """Whether there is no value until the window is full."""
    _samples: tuple[tuple[int, int], ...] = ()
    _total: int = 0
    _first_time: int | None = None

    def sample(self, price: int, time: int) -> int | None:
        if self._first_time is None:
            self._first_time = time
        samples, total = (*self._samples, (time, price)), self._total + price
        most = self.count if self.with_latest else self.count + 1
        while True:
            oldest_time, oldest_price = samples[0]
            too_many = self.count and len(samples) > most
            too_old = self.seconds and oldest_time < time - self.seconds
            if not too_many and not too_old:
                break
            samples, total = samples[1:], total - oldest_price
        self._samples, self._total = samples, total
        if self.waits and (len(samples) < max(most, 2) or time - self._first_time < self.seconds):
            return None
        if self.with_latest or len(samples) == 1:
            return total // len(samples)
        return (total - price) // (len(samples) - 1)


def _in_range(price: int) -> int:
    return min(max(price, 1), MAX_PRICE)
