"""The twin of contracts/GemaOracle.sol."""

from collections.abc import Iterator, Mapping, Sequence

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.gema import ScaledGema
from oracle_model.filters.oracles.base import Limit, Oracle, Reverted


class GemaOracle(Oracle):
    name = "GemaOracle"
    parameter_names = ("period", "smoothing")
    capped_by_feed = True

    def new_filter(self, parameters: Sequence[int]) -> Filter:
        period, smoothing = parameters
        if not 1 <= period <= MAX_PERIOD:
            raise Reverted("InvalidPeriod", period)
        if not 0 < smoothing <= (period + 1) * WAD:
            raise Reverted("InvalidSmoothing", smoothing)
        return ScaledGema(period, smoothing)

    @classmethod
    def limits(cls, usual: Mapping[str, int]) -> Iterator[Limit]:
        yield from super().limits(usual)
        yield "smoothing", 1, {}
        yield "smoothing", (usual["period"] + 1) * WAD, {}
