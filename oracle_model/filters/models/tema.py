"""TEMA as a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.exponential import Exponential, FloatStages
from oracle_model.filters.models.response import Response
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.tema import Tema

if TYPE_CHECKING:
    from oracle_model.filters.models.base import Floats, VectorForm

_WRONG_MIXES = ((3, -3, -1), (3, -3, 0), (3, -2, 0), (1, 0, 0), (0, 0, 1), (1, -3, 3))


@dataclass(frozen=True, kw_only=True)
class TemaModel(Exponential):
    name = "tema"
    overshoots = True

    def filter(self) -> Tema:
        return Tema(self.period)

    def vector(self, price: float, paths: int) -> VectorForm:
        stages = FloatStages([float(self.weight)] * 3, price, paths)

        def sample(prices: Floats) -> Floats:
            first = stages.follow(0, prices)
            second = stages.follow(1, first)
            return 3 * (first - second) + stages.follow(2, second)

        return sample

    @property
    def rounding_units(self) -> int:
        """Three times the filter's error bound, as the contract may round two products."""
        return 18 * (self.period + 1)

    def chain(self, **changes: Any) -> Callable[[], Tracker]:
        return super().chain(**({"mix": (3, -3, 1), "seed_length": self.period} | changes))

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        yield self.variant("without its third stage (DEMA)", self.chain(mix=(2, -1)))
        for mix in _WRONG_MIXES:
            yield self.variant(f"that mixes its stages as {mix}", self.chain(mix=mix))

    @classmethod
    def guesses(cls, response: Response) -> Iterator[Model]:
        if max(response.shares()) > 1.001:
            yield from cls.with_first_share(response.shares()[0])
