"""TEMA as a model."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.exponential import Exponential, FloatStages
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.oracles.tema import TemaOracle
from oracle_model.filters.tema import Tema, warmup_period

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats

_WRONG_MIXES = ((3, -3, -1), (3, -3, 0), (3, -2, 0), (1, 0, 0), (0, 0, 1), (1, -3, 3))


@dataclass(frozen=True, kw_only=True)
class TemaModel(Exponential):
    name = "tema"
    oracle = TemaOracle
    overshoots = True

    def filter(self) -> Tema:
        return Tema(self.period)

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    def vector(self, price: float, paths: int, gap: int) -> VectorForm:
        stages = FloatStages([float(self.weight)] * 3, price, paths)

        def sample(prices: Floats, time: int) -> Floats:
            first = stages.follow(0, prices)
            second = stages.follow(1, first)
            return 3 * (first - second) + stages.follow(2, second)

        return sample

    def samples_to_settle(self, gap: int) -> int:
        return 3 * self.period + 2

    def vector_after_outage(self, paths: int) -> VectorForm:
        import numpy as np

        period, stages, numbers = self.period, np.zeros((3, paths)), itertools.count(1)

        def sample(prices: Floats, time: int) -> Floats:
            number, inputs = next(numbers), prices
            for index, stage in enumerate(stages):
                count = number - index * (period - 1)
                if count >= 1:
                    stage += (inputs - stage) * (1 / count if count <= period else 2 / (period + 1))
                inputs = stage
            values: Floats = 3 * (stages[0] - stages[1]) + stages[2]
            return values if number >= warmup_period(period) else np.zeros(paths)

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
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if max(response.shares()) > 1.001:
            yield from cls.with_first_share(response.shares()[0])
