"""GEMA as a model."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

from oracle_model.filters.gema import Gema
from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.exponential import Exponential, FloatStages
from oracle_model.filters.models.response import Response
from oracle_model.filters.models.tracker import Tracker

if TYPE_CHECKING:
    from oracle_model.filters.models.base import Floats, VectorForm


@dataclass(frozen=True, kw_only=True)
class GemaModel(Exponential):
    name = "gema"
    keys = ("period", "smoothing")
    default_period = 20

    def filter(self) -> Gema:
        return Gema(self.period, self.smoothing)

    def vector(self, price: float, paths: int) -> VectorForm:
        import numpy as np

        stages = FloatStages([float(self.weight)], price, paths)

        def sample(prices: Floats) -> Floats:
            average = stages.follow(0, prices)
            return np.minimum(average, prices, out=average)

        return sample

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
    def guesses(cls, response: Response) -> Iterator[Model]:
        yield from cls.with_weight(response.shares()[0])


def _is_small_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return 0 < value - price < value // parts + edge


def _is_large_fall(parts: int, edge: int, price: int, value: int) -> bool:
    return price < value and not _is_small_fall(parts, edge, price, value)
