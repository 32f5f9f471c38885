"""The simple moving average: the mean of the last `period` samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from oracle_model.filters.fixed_point import MAX_PERIOD, div_toward_zero
from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.models.windows import WindowModel

if TYPE_CHECKING:
    from oracle_model.floats import Floats


@dataclass(frozen=True, kw_only=True)
class SmaModel(WindowModel):
    name = "sma"

    def value_of(self, prices: Sequence[int]) -> int:
        return sum(prices) // len(prices)

    def values_of(self, windows: "Floats") -> "Floats":
        means: Floats = windows.mean(axis=0)
        return means

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    @property
    def weighs_evenly(self) -> bool:
        return True

    @property
    def rounding_units(self) -> int:
        """A contract may divide each price before it adds them."""
        return self.period + 2

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        for words, model in self.roundings():
            yield Variant(f"as {self.label} with {words}", model)

    def roundings(self) -> Iterator[Variant]:
        words = "a running average, which drifts: each sample's rounding stays in it for good"
        yield Variant(words, replace(self, faulty_tracker=lambda: _Running(self.period)))

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if response.first_move:
            share = response.shares()[response.first_move - 1]
            if 1 / MAX_PERIOD < share < 1:
                yield cls(period=round(1 / share))


class _Running(Tracker):
    """Moves the average by (new - oldest) / period, and never adds the window up again."""

    def __init__(self, period: int) -> None:
        self._period = period
        self._prices: tuple[int, ...] = ()
        self._average: int | None = None

    def sample(self, price: int, time: int) -> int | None:
        self._prices = (*self._prices, price)
        if self._average is not None:
            self._average += div_toward_zero(price - self._prices[0], self._period)
            self._prices = self._prices[1:]
        elif len(self._prices) == self._period:
            self._average = sum(self._prices) // self._period
        return self._average
