"""The lowest of the last `period` samples."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.windows import Window, WindowModel

if TYPE_CHECKING:
    from oracle_model.floats import Floats


@dataclass(frozen=True, kw_only=True)
class MinimumModel(WindowModel):
    name = "min"

    def value_of(self, prices: Sequence[int]) -> int:
        return min(prices)

    def values_of(self, windows: "Floats") -> "Floats":
        lowest: Floats = windows.min(axis=0)
        return lowest

    @property
    def title(self) -> str:
        return "min"

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        yield self.variant("that takes the highest sample", partial(Window, self.size, max))

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if response.first_move:
            yield cls(period=response.first_move)
