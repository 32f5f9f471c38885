"""GEMA as a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import TYPE_CHECKING, Any, Self

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.gema import Gema, smoothing_in_wad
from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.exponential import Exponential, FloatStages
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.oracles.gema import GemaOracle

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats


@dataclass(frozen=True, kw_only=True)
class GemaModel(Exponential):
    name = "gema"
    oracle = GemaOracle
    keys = ("period", "smoothing")
    default_period = 20

    def filter(self) -> Gema:
        return Gema(self.period, self.smoothing)

    @property
    def shape(self) -> Shape:
        return Shape.FALLS_AT_ONCE

    def vector(self, price: float, paths: int, gap: int) -> VectorForm:
        import numpy as np

        stages = FloatStages([float(self.weight)], price, paths)

        def sample(prices: Floats, time: int) -> Floats:
            average = stages.follow(0, prices)
            return np.minimum(average, prices, out=average)

        return sample

    @property
    def oracle_parameters(self) -> tuple[int, ...]:
        return self.period, smoothing_in_wad(self.smoothing, self.period)

    @classmethod
    def of_oracle(cls, parameters: Sequence[int]) -> Self:
        return cls(period=parameters[0], smoothing=Decimal(parameters[1]) / WAD)

    @property
    def never_above_price(self) -> bool:
        return True

    def chain(self, **changes: Any) -> Callable[[], Tracker]:
        return super().chain(**({"jumps": int.__lt__} | changes))

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        yield self.variant("that never takes a fall at once (an EMA)", self.chain(jumps=None))
        yield self.variant("that takes rises at once, not falls", self.chain(jumps=int.__gt__))
        yield self.variant("that never rises", self.chain(holds=int.__gt__))
        yield self.variant("that ignores falls", self.chain(holds=int.__lt__))
        for digits in range(1, 19):
            for bound, edge in (("less than", 0), ("up to", 1)):
                falls = f"falls of {bound} 1e-{digits} of its value"
                small = partial(_is_small_fall, 10**digits, edge)
                yield self.variant(f"that ignores {falls}", self.chain(holds=small))
                large = partial(_is_large_fall, 10**digits, edge)
                yield self.variant(f"that smooths {falls}", self.chain(jumps=large))

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        yield from cls.with_weight(response.shares()[0])


def _is_small_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return 0 < value - price < value // parts + edge


def _is_large_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return price < value and not _is_small_fall(parts, edge, price, value)
