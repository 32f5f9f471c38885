"""HEMA as a model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from oracle_model.filters.fixed_point import WAD, div_toward_zero
from oracle_model.filters.hema import MIN_PERIOD, RATIO, Hema, State, Weights, weights_for
from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.exponential import FilterModel, FloatStages
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.filters.oracles.hema import HemaOracle

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats

_MISPRINTED_RATIO = 409_365 * 10**12


@dataclass(frozen=True, kw_only=True)
class HemaModel(FilterModel):
    name = "hema"
    oracle = HemaOracle
    default_period = 10
    least_period = MIN_PERIOD
    overshoots = True

    def filter(self) -> Hema:
        return Hema(self.period)

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    def vector(self, price: float, paths: int, gap: int) -> VectorForm:
        stages = FloatStages([weight / WAD for weight in weights_for(self.period)], price, paths)
        ratio = RATIO / WAD

        def sample(prices: Floats, time: int) -> Floats:
            slow, fast = stages.follow(0, prices), stages.follow(1, prices)
            return stages.follow(2, (fast - ratio * slow) / (1 - ratio))

        return sample

    def samples_to_settle(self, gap: int) -> int:
        """Its slow decay reaches zero after about 41.5 / weight samples."""
        return 28 * self.period + 2

    @property
    def oracle_parameters(self) -> tuple[int, ...]:
        return tuple(weights_for(self.period))

    def vector_after_outage(self, paths: int) -> VectorForm:
        import numpy as np

        weights, ratio = np.array(weights_for(self.period)) / WAD, RATIO / WAD
        stages, numbers = np.zeros((3, paths)), itertools.count(1)

        def sample(prices: Floats, time: int) -> Floats:
            number, (slow, fast, last) = next(numbers), stages
            shares = weights / (1 - (1 - weights) ** number)
            slow += (prices - slow) * shares[0]
            fast += (prices - fast) * shares[1]
            last += ((fast - ratio * slow) / (1 - ratio) - last) * shares[2]
            return last if number >= self.period else np.zeros(paths)

        return sample

    @property
    def memory(self) -> int:
        """One over the slow weight, which is about 1.5 / period."""
        return math.ceil(self.period / 1.5)

    @property
    def rounding_units(self) -> int:
        """Three times the filter's error bound, as the contract may round two products."""
        return 30 * self.period

    def faults(self) -> Iterator[Variant]:
        hema = partial(_OtherHema, weights=weights_for(self.period))
        yield self.variant(
            "with the misprinted r = 0.409365", partial(hema, ratio=_MISPRINTED_RATIO)
        )
        yield self.variant("without warm-up compensation", partial(hema, start="zero"))
        yield self.variant(
            "seeded by its first sample, not compensated", partial(hema, start="first")
        )

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        if max(response.shares()) > 1.001:
            yield from cls.with_first_share(response.shares()[0])


@dataclass(kw_only=True)
class _OtherHema(Tracker):
    """HEMA without its warm-up compensation, or with another ratio."""

    weights: Weights
    start: str = "compensated"
    """"compensated" as in HEMA, "first" to start each stage at the first price, or "zero"."""
    ratio: int = RATIO
    _state: State | None = None
    _decays: tuple[int, ...] = (WAD, WAD, WAD)

    def sample(self, price: int, time: int) -> int:
        state = self._state or (State(price, price, price) if self.start == "first" else State())
        pairs = zip(self._decays, self.weights, strict=True)
        self._decays = tuple(decay * (WAD - weight) // WAD for decay, weight in pairs)
        slow, fast = self._stage(0, state.slow, price), self._stage(1, state.fast, price)
        delagged = (fast * WAD - slow * self.ratio) // (WAD - self.ratio)
        self._state = State(slow, fast, self._stage(2, state.last, delagged))
        return self._state.last

    def _stage(self, index: int, average: int, sample: int) -> int:
        divisor = WAD - self._decays[index] if self.start == "compensated" else WAD
        return average + div_toward_zero((sample - average) * self.weights[index], divisor)
