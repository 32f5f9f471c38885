"""The twin of contracts/TemaOracle.sol."""

from collections.abc import Sequence

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.oracles.base import Oracle, Reverted
from oracle_model.filters.tema import Tema


class TemaOracle(Oracle):
    name = "TemaOracle"
    parameter_names = ("period",)
    starts_anew = True

    def new_filter(self, parameters: Sequence[int]) -> Filter:
        (period,) = parameters
        if not 1 <= period <= MAX_PERIOD:
            raise Reverted("InvalidPeriod", period)
        return Tema(period)
