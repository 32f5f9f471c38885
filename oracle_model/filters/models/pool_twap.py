"""A pool's own mean price over the last `period` samples: `twap` and `geo-twap` in a scenario.

Each sample is the pool's average since the one before, so it is weighted by the time that led up to
it.
"""

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

from oracle_model.filters.models.base import Model, Shape
from oracle_model.filters.models.geometric import Geometric
from oracle_model.filters.models.tracker import Tracker, Wrapper
from oracle_model.filters.models.twap import Twap

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats


class _Backdated(Wrapper):
    _time: int | None = None

    def sample(self, price: int, time: int) -> int | None:
        if self._time is not None:
            self.inner.observe(price, self._time)
        self._time = time
        return self.inner.sample(price, time)


@dataclass(frozen=True, kw_only=True)
class PoolTwapModel(Model):
    """The arithmetic mean, as Uniswap V2's cumulative price gives it."""

    name = "twap"
    integrates = True

    def tracker(self) -> Tracker:
        return _Backdated(Twap(self.period, "samples"))

    @property
    def timed(self) -> bool:
        return True

    @property
    def shape(self) -> Shape:
        return Shape.LINEAR

    @property
    def weighs_evenly(self) -> bool:
        return True

    def samples_to_settle(self, gap: int) -> int:
        return self.period + 2

    def vector(self, price: float, paths: int, gap: int) -> "VectorForm":
        import numpy as np

        ring, seconds = np.full((self.period, paths), price), np.full(self.period, float(gap))
        places, then = itertools.cycle(range(self.period)), -gap

        def sample(prices: "Floats", time: int) -> "Floats":
            nonlocal then
            place = next(places)
            ring[place], seconds[place], then = prices, time - then, time
            # Not a matrix product, whose rounding would depend on the machine's number of threads.
            means: Floats = np.einsum("i,ij->j", seconds / seconds.sum(), ring)
            return means

        return sample


@dataclass(frozen=True, kw_only=True)
class GeometricPoolTwapModel(PoolTwapModel):
    """The geometric mean, as Uniswap V3's cumulative tick gives it."""

    name = "geo-twap"

    def tracker(self) -> Tracker:
        return Geometric(super().tracker())

    @property
    def title(self) -> str:
        return "geometric TWAP"

    @property
    def shape(self) -> Shape:
        return Shape.GEOMETRIC

    @property
    def is_mean_tick(self) -> bool:
        return True

    def vector(self, price: float, paths: int, gap: int) -> "VectorForm":
        import numpy as np

        logs = super().vector(math.log(price), paths, gap)
        return lambda prices, time: np.exp(logs(np.log(prices), time))
