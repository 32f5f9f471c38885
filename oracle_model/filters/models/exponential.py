"""What the exponential averages of samples share: GEMA, EMA, TEMA and HEMA."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD, div_toward_zero
from oracle_model.filters.gema import smoothing_in_wad
from oracle_model.filters.models.base import Fittable, Model, Variant
from oracle_model.filters.models.tracker import PerSample, Tracker
from oracle_model.tables import Table

if TYPE_CHECKING:
    from oracle_model.floats import Floats

_DIVISIONS: dict[str, Callable[[int, int], int]] = {
    "rounding down, so that -7 / 2 is -4 and not -3": int.__floordiv__,
    "rounding up": lambda n, d: -(-n // d),
    "rounding away from zero": lambda n, d: n // d if n < 0 else -(-n // d),
    "rounding to the nearest": lambda n, d: (2 * n + d) // (2 * d),
}


@dataclass(frozen=True, kw_only=True)
class FilterModel(Model):
    """A model that one of the public filters defines."""

    @abstractmethod
    def filter(self) -> Filter: ...

    def tracker(self) -> Tracker:
        return PerSample(self.filter())

    def samples_to_settle(self, gap: int) -> int:
        return self.period + 2

    @classmethod
    def with_first_share(cls, share: float) -> Iterator[Self]:
        """The models of the two periods whose first response to a step is nearest to `share`."""

        def first_share(period: int) -> float:
            filter_ = cls(period=period).filter()
            # After ten periods a TEMA has a value, and a HEMA's warm-up has faded.
            filter_.batch([WAD] * 10 * period)
            return (filter_.update(2 * WAD) or 0) / WAD - 1

        low, high = cls.least_period, 256
        while low + 1 < high:
            middle = (low + high) // 2
            low, high = (middle, high) if first_share(middle) > share else (low, middle)
        yield cls(period=low)
        yield cls(period=high)


@dataclass(frozen=True, kw_only=True)
class Exponential(FilterModel):
    """One or more averages in a chain, each with the weight smoothing / (period + 1)."""

    smoothing: Decimal = Decimal(2)

    @classmethod
    def parse(cls, table: Table) -> Self:
        smoothing = table.number("smoothing", Decimal(2))
        return cls(period=cls.parse_period(table, MAX_PERIOD), smoothing=smoothing)

    @classmethod
    def with_weight(cls, weight: float) -> Iterator[Self]:
        """Models with about this weight, from periods and smoothings that a developer may pick."""
        if not 1 / MAX_PERIOD < weight < 1:
            return
        yield cls(period=min(round(2 / weight - 1), MAX_PERIOD))
        yield cls(period=max(round(1 / weight - 1), 1), smoothing=Decimal(1))
        for digits in (2, 4, 6, 12):
            yield cls(period=1, smoothing=2 * round(Decimal(weight), digits))

    @property
    def weight(self) -> Fraction:
        return Fraction(smoothing_in_wad(self.smoothing, self.period), (self.period + 1) * WAD)

    @property
    def details(self) -> list[str]:
        if self.smoothing == 2:
            return super().details
        return [*super().details, f"smoothing {self.smoothing:f}"]

    @property
    def table(self) -> dict[str, Any]:
        if self.smoothing == 2:
            return super().table
        return super().table | {"smoothing": self.smoothing}

    @property
    def shortest_period(self) -> int:
        return max(math.ceil(self.smoothing - 1), 1)

    @property
    def memory(self) -> int:
        return math.ceil((self.period + 1) / self.smoothing)

    @property
    def rounding_units(self) -> int:
        """The contract may round two products on each sample, and the model rounds one."""
        return 3 * self.memory + 2

    def chain(self, **changes: Any) -> Callable[[], Tracker]:
        """A factory of `Chained` trackers that act as this model, except for the `changes`."""
        changes.setdefault("weight", self.weight)
        return partial(Chained, **changes)

    def faults(self) -> Iterator[Variant]:
        if self.weight < 1:
            yield self.variant("with its weights swapped", self.chain(weight=1 - self.weight))
        yield self.variant(
            "that starts from zero, not from its first sample", self.chain(seed_length=0)
        )
        yield self.variant("seeded by its first sample", self.chain(seed_length=1))
        yield self.variant("seeded by the mean", self.chain(seed_length=self.period))
        yield self.variant("that never leaves its first value", self.chain(holds=lambda *_: True))

    def roundings(self) -> Iterator[Variant]:
        for words, divide in _DIVISIONS.items():
            yield Variant(words, replace(self, faulty_tracker=self.chain(divide=divide)))
        cut, weight = "its weight cut to 18 decimals", Fraction(math.floor(self.weight * WAD), WAD)
        yield Variant(cut, replace(self, faulty_tracker=self.chain(weight=weight)))
        for words, divide in _DIVISIONS.items():
            faulty_tracker = self.chain(weight=weight, divide=divide)
            yield Variant(f"{cut} and {words}", replace(self, faulty_tracker=faulty_tracker))

    def storing(self, alter: Callable[[int], int]) -> Iterator[Model]:
        yield replace(self, faulty_tracker=self.chain(store=alter))
        yield replace(self, faulty_tracker=self.chain(store=alter, restarts_from_zero=True))

    def fittables(self) -> Iterator[Fittable]:
        yield from super().fittables()
        if "smoothing" not in self.keys:
            return
        for digits in (2, 4, 6, 9, 12):
            yield Fittable(partial(self._with_other_weight, digits), 1, 10**digits)
            most = (self.period + 1) * 10**digits
            yield Fittable(partial(self._with_other_smoothing, digits), 1, most)

    def _with_other_weight(self, digits: int, units: int) -> Variant:
        weight = Decimal(units).scaleb(-digits).normalize()
        words = f"as {self.label} with the weight {weight:f}, not {float(self.weight):.9g}"
        return Variant(words, replace(self, smoothing=weight * (self.period + 1)))

    def _with_other_smoothing(self, digits: int, units: int) -> Variant:
        smoothing = Decimal(units).scaleb(-digits).normalize()
        words = f"as smoothing {smoothing:f}, not {self.smoothing:f}"
        return Variant(words, replace(self, smoothing=smoothing))


@dataclass(kw_only=True)
class Chained(Tracker):
    """A GEMA, EMA or TEMA whose details can each be changed, to imitate a faulty contract."""

    weight: Fraction
    mix: tuple[int, ...] = (1,)
    """The coefficient of each stage in the value."""
    seed_length: int = 1
    """A stage starts at the mean of this many inputs, or at zero if this is 0."""
    jumps: Callable[[int, int], bool] | None = None
    """Whether, for this price and value, the value becomes the price at once."""
    holds: Callable[[int, int], bool] | None = None
    """Whether, for this price and value, the sample is ignored."""
    restarts_from_zero: bool = False
    """Whether a stored zero is read as "no value yet", so that the next price replaces it."""
    divide: Callable[[int, int], int] = div_toward_zero
    store: Callable[[int], int] = int
    _stages: tuple[tuple[int, int], ...] = ()
    """Each stage's value, and the count of its inputs."""

    def sample(self, price: int, time: int) -> int | None:
        stages = list(self._stages or [(0, 0)] * len(self.mix))
        ready = True
        for index, (value, count) in enumerate(stages):
            price = self._next(value, price, count + 1)
            stages[index] = (price, count + 1)
            if count + 1 < self.seed_length:
                ready = False
                break
        self._stages = tuple(stages)
        if not ready:
            return None
        return sum(share * value for share, (value, _) in zip(self.mix, stages, strict=True))

    def _next(self, value: int, price: int, count: int) -> int:
        if count < self.seed_length:
            return value + price
        if count == self.seed_length:
            return self.store((value + price) // count)
        if self.holds and self.holds(price, value):
            return value
        if (self.jumps and self.jumps(price, value)) or (self.restarts_from_zero and value == 0):
            return self.store(price)
        move = self.divide((price - value) * self.weight.numerator, self.weight.denominator)
        return self.store(value + move)


class FloatStages:
    """Exponential averages in floats, on many paths at once, for a model's vector form."""

    def __init__(self, weights: Sequence[float], price: float, paths: int) -> None:
        import numpy as np

        self._weights = weights
        self._stages = [np.full(paths, price) for _ in weights]
        self._move = np.empty(paths)

    def follow(self, index: int, samples: Floats) -> Floats:
        """Move one stage toward the samples and return it. It works in place, for speed."""
        stage, move = self._stages[index], self._move
        move[:] = samples
        move -= stage
        move *= self._weights[index]
        stage += move
        return stage
