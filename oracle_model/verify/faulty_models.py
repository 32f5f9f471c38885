"""Models that are wrong in known ways, to compare a diverging contract with."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

from oracle_model.filters.fixed_point import MAX_PRICE, WAD, div_toward_zero
from oracle_model.filters.hema import RATIO, Weights
from oracle_model.filters.models import Model
from oracle_model.filters.timed import retention


class _Copied:
    """For models whose state is replaced and never mutated."""

    def fork(self) -> Self:
        return copy.copy(self)


@dataclass
class Averages(_Copied):
    """Chained EMAs: GEMA, EMA or TEMA, with room for one thing to be different."""

    weight: tuple[int, int]
    mix: tuple[int, ...] = (1,)
    """The value is this combination of the stages."""
    seed_length: int = 1
    """How many inputs' mean starts a stage. With 0, a stage starts from zero."""
    jumps: Callable[[int, int], bool] | None = None
    """Whether, for this price and value, the value becomes the price at once."""
    holds: Callable[[int, int], bool] | None = None
    """Whether, for this price and value, nothing happens."""
    divide: Callable[[int, int], int] = div_toward_zero
    store: Callable[[int], int] = int
    _stages: tuple[tuple[int, int], ...] = ()

    def sample(self, price: int, time: int) -> int | None:
        stages = list(self._stages or [(0, 0)] * len(self.mix))
        for index, (value, count) in enumerate(stages):
            if count < self.seed_length:
                value += price
                value = self.store(value // (count + 1)) if count + 1 == self.seed_length else value
            elif self.holds and self.holds(price, value):
                pass
            elif self.jumps and self.jumps(price, value):
                value = self.store(price)
            else:
                move = self.divide((price - value) * self.weight[0], self.weight[1])
                value = self.store(value + move)
            stages[index], price = (value, count + 1), value
            if count + 1 < self.seed_length:
                break
        self._stages = tuple(stages)
        if stages[-1][1] < self.seed_length:
            return None
        return sum(share * value for share, (value, _) in zip(self.mix, stages, strict=True))


@dataclass
class PlainHema(_Copied):
    """HEMA without its warm-up compensation, or with another ratio."""

    weights: Weights
    start: str = "compensated"
    """Or "first" to start each stage at its first input, or "zero"."""
    ratio: int = RATIO
    _values: tuple[int, ...] = (0, 0, 0)
    _decays: tuple[int, ...] = (WAD, WAD, WAD)

    def sample(self, price: int, time: int) -> int:
        values = (
            [price] * 3 if self.start == "first" and self._decays[0] == WAD else [*self._values]
        )
        decays = [d * (WAD - w) // WAD for d, w in zip(self._decays, self.weights, strict=True)]
        for index, weight in enumerate(self.weights):
            if index == 2:
                price = (values[1] * WAD - values[0] * self.ratio) // (WAD - self.ratio)
            divisor = WAD - decays[index] * (self.start == "compensated")
            values[index] += div_toward_zero((price - values[index]) * weight, divisor)
        self._values, self._decays = tuple(values), tuple(decays)
        return values[2]


@dataclass
class OddTimeEma(_Copied):
    """A time EMA with another weight, or that gives it to the new price."""

    time_constant: int
    kept: Callable[[int, int], int] = retention
    new_price: bool = False
    _last: tuple[int, int, int] | None = None

    def sample(self, price: int, time: int) -> int:
        value, previous, then = self._last or (price, price, time)
        kept = self.kept(time - then, self.time_constant) if time > then else WAD
        value = (value * kept + (price if self.new_price else previous) * (WAD - kept)) // WAD
        self._last = value, price, time
        return value


@dataclass
class Mean(_Copied):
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
        self._first_time = time if self._first_time is None else self._first_time
        samples, total = (*self._samples, (time, price)), self._total + price
        most = self.count + (not self.with_latest)
        while (self.count and len(samples) > most) or (
            self.seconds and samples[0][0] < time - self.seconds
        ):
            samples, total = samples[1:], total - samples[0][1]
        self._samples, self._total = samples, total
        if self.waits and (len(samples) < max(most, 2) or time - self._first_time < self.seconds):
            return None
        if self.with_latest or len(samples) == 1:
            return total // len(samples)
        return (total - price) // (len(samples) - 1)


@dataclass
class Fed:
    """A sound model that is given the wrong samples, or is read one sample late."""

    inner: Model
    samples: Callable[["Fed", int, int], list[tuple[int, int]]]
    """From this object, a price and the seconds since the last: the (price, gap) pairs to give."""
    late: bool = False
    value: int | None = None
    price: int = 0
    _time: int | None = None
    _inner_time: int = 0

    def sample(self, price: int, time: int) -> int | None:
        before = self.value
        given = [(price, 0)] if self._time is None else []
        for each, gap in given or self.samples(self, price, time - (self._time or 0)):
            self._inner_time += gap
            self.value = self.inner.sample(min(max(each, 1), MAX_PRICE), self._inner_time)
        self._time, self.price = time, price
        return before if self.late and before is not None else self.value

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin.inner = self.inner.fork()
        return twin


@dataclass
class Mapped:
    """A sound model whose every price, the first included, is altered on the way in."""

    inner: Model
    alter: Callable[[int], int]

    def sample(self, price: int, time: int) -> int | None:
        return self.inner.sample(min(max(self.alter(price), 1), MAX_PRICE), time)

    def fork(self) -> Self:
        return type(self)(self.inner.fork(), self.alter)
