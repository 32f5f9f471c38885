"""The twin of contracts/HemaOracle.sol."""

from collections.abc import Iterator, Mapping, Sequence

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.hema import WeightedHema, Weights, period_for
from oracle_model.filters.oracles.base import Limit, Oracle, Reverted

MIN_SLOW_WEIGHT = 15 * WAD // 100_000
MAX_SLOW_WEIGHT = 6 * WAD // 10
MAX_LAST_WEIGHT = 1072 * WAD // 1000


class HemaOracle(Oracle):
    name = "HemaOracle"
    parameter_names = ("slowWeight", "fastWeight", "lastWeight")
    starts_anew = True

    def new_filter(self, parameters: Sequence[int]) -> Filter:
        slow, fast, last = parameters
        in_range = MIN_SLOW_WEIGHT <= slow <= MAX_SLOW_WEIGHT
        if not (in_range and slow < fast < WAD and slow < last <= MAX_LAST_WEIGHT):
            raise Reverted("InvalidWeights", slow, fast, last)
        return WeightedHema(Weights(slow, fast, last))

    @classmethod
    def period_for(cls, parameters: Sequence[int]) -> int:
        return period_for(max(parameters[0], 1))

    @classmethod
    def limits(cls, usual: Mapping[str, int]) -> Iterator[Limit]:
        for limit in (MIN_SLOW_WEIGHT, MAX_SLOW_WEIGHT):
            yield "slowWeight", limit, {"fastWeight": WAD - 1, "lastWeight": WAD}
        for name in cls.parameter_names:
            yield name, usual["slowWeight"], {}
        yield "fastWeight", WAD, {}
        yield "lastWeight", MAX_LAST_WEIGHT, {}

    @property
    def samples_after_outage(self) -> int:
        return self.filter.period
