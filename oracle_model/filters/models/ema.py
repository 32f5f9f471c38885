"""The plain exponential moving average as a model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from oracle_model.filters.ema import Ema
from oracle_model.filters.models.base import Model, Shape, Variant
from oracle_model.filters.models.exponential import Exponential, FloatStages
from oracle_model.filters.models.geometric import Geometric, is_geometric
from oracle_model.filters.models.response import StepResponse
from oracle_model.filters.models.tracker import Tracker
from oracle_model.tables import Table

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm


@dataclass(frozen=True, kw_only=True)
class EmaModel(Exponential):
    name = "ema"
    keys = ("period", "smoothing", "seed", "mean")

    mean_seed: bool = False
    geometric: bool = False

    @classmethod
    def parse(cls, table: Table) -> Self:
        mean_seed = table.choice("seed", "first", ("first", "mean")) == "mean"
        return replace(super().parse(table), mean_seed=mean_seed, geometric=is_geometric(table))

    def filter(self) -> Ema:
        return Ema(self.period, self.smoothing, mean_seed=self.mean_seed)

    def tracker(self) -> Tracker:
        return Geometric(super().tracker()) if self.geometric else super().tracker()

    @property
    def shape(self) -> Shape:
        return Shape.GEOMETRIC if self.geometric else Shape.LINEAR

    def vector(self, price: float, paths: int, gap: int) -> VectorForm:
        import numpy as np

        if self.geometric:
            logs = FloatStages([float(self.weight)], math.log(price), paths)
            return lambda prices, time: np.exp(logs.follow(0, np.log(prices)))
        stages = FloatStages([float(self.weight)], price, paths)
        return lambda prices, time: stages.follow(0, prices)

    @property
    def details(self) -> list[str]:
        details = super().details
        if self.mean_seed:
            details.append("seeded by the mean")
        if self.geometric:
            details.append("geometric")
        return details

    @property
    def table(self) -> dict[str, Any]:
        table = super().table
        if self.mean_seed:
            table["seed"] = "mean"
        if self.geometric:
            table["mean"] = "geometric"
        return table

    def chain(self, **changes: Any) -> Callable[[], Tracker]:
        chained = super().chain(**({"seed_length": self.period if self.mean_seed else 1} | changes))
        return (lambda: Geometric(chained())) if self.geometric else chained

    def faults(self) -> Iterator[Variant]:
        yield from super().faults()
        other = replace(self, geometric=not self.geometric)
        yield Variant(f"as {other.label}", other)

    @classmethod
    def guesses(cls, response: StepResponse) -> Iterator[Model]:
        for geometric in (False, True):
            # Use the first sample that moves the value, since a contract that samples its input's
            # history shows a price one sample late.
            weight = response.shares(geometric=geometric)[(response.first_move or 1) - 1]
            for model in cls.with_weight(weight):
                yield replace(model, geometric=geometric)
                yield replace(model, geometric=geometric, mean_seed=True)
