"""The sample from `period` samples ago."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from oracle_model.filters.models.base import Model, Shape
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.windows import WindowModel

if TYPE_CHECKING:
    from oracle_model.floats import Floats


@dataclass(frozen=True, kw_only=True)
class DelayModel(WindowModel):
    name = "delay"
    default_period = 1

    @property
    def smooths(self) -> bool:
        return False

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    @property
    def size(self) -> int:
        return self.period + 1

    def value_of(self, prices: Sequence[int]) -> int:
        return prices[0]

    def values_of(self, windows: "Floats") -> "Floats":
        oldest: Floats = windows[0].copy()
        return oldest

    @property
    def title(self) -> str:
        return "delay"

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if response.first_move and response.first_move > 1:
            yield cls(period=response.first_move - 1)
