"""An oracle's model in floats, on many paths at once."""

from typing import TYPE_CHECKING

import numpy as np

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.floats import Floats
from oracle_model.simulate.scenarios.oracles import OracleSpec, Sampler

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm


def vector_form(spec: OracleSpec, price: float, paths: int, gap: int) -> "VectorForm":
    """The oracle in floats, settled at `price`.

    A model with no vector form, such as a user's class, gets an integer tracker for each path.
    """
    model = spec.model
    if model.rules.max_move is None and (form := model.vector(price, paths, gap)):
        return form
    samplers = [Sampler(model, int(price * WAD), gap) for _ in range(paths)]

    def sample(prices: Floats, time: int) -> Floats:
        scaled = (min(max(int(each * WAD), 1), MAX_PRICE) for each in prices.tolist())
        values = (e.sample(price, time) for e, price in zip(samplers, scaled, strict=True))
        return np.array([(value or 0) / WAD for value in values])

    return sample
