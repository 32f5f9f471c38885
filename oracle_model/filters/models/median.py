"""The median of the last `period` samples. Of an even number, it is the mean of the middle two."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import median_high, median_low
from typing import TYPE_CHECKING

from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.windows import Window, WindowModel

if TYPE_CHECKING:
    from oracle_model.floats import Floats

_WRONG_MIDDLES: dict[str, Callable[[Sequence[int]], int]] = {
    "that takes the upper of the middle two": median_high,
    "that takes the lower of the middle two": median_low,
    "that takes the middle sample without sorting": lambda prices: prices[len(prices) // 2],
}


@dataclass(frozen=True, kw_only=True)
class MedianModel(WindowModel):
    name = "median"

    def value_of(self, prices: Sequence[int]) -> int:
        ordered, count = sorted(prices), len(prices)
        return (ordered[(count - 1) // 2] + ordered[count // 2]) // 2

    def values_of(self, windows: "Floats") -> "Floats":
        ordered, count = windows.T.copy(), len(windows)
        ordered.sort()
        middle: Floats = (ordered[:, (count - 1) // 2] + ordered[:, count // 2]) / 2
        return middle

    @property
    def shape(self) -> Shape:
        return Shape.MEDIAN

    @property
    def title(self) -> str:
        return "median"

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        for words, middle in _WRONG_MIDDLES.items():
            yield self.variant(words, partial(Window, self.size, middle))

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if response.first_move:
            yield cls(period=2 * response.first_move - 1)
            yield cls(period=2 * response.first_move)
