"""The oracles' filters in floats, across many paths at once. Each starts settled at one price."""

from abc import ABC, abstractmethod

import numpy as np

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.filters.hema import RATIO, weights_for
from oracle_model.simulate.oracles import OracleSpec, settled_filter, take
from oracle_model.simulate.timeline import Floats
from oracle_model.simulate.world import EPOCH


class VectorFilter(ABC):
    @abstractmethod
    def sample(self, prices: Floats, time: int) -> Floats:
        """The value on each path. The array may be reused by the next call."""


def vector_filter(spec: OracleSpec, price: float, paths: int, interval: int) -> VectorFilter:
    if spec.name == "user":
        return _OneByOne(spec, price, paths, interval)
    if spec.model is None:
        return _Window(spec, price, paths, interval)
    return _Averages(spec, price, paths)


class _Averages(VectorFilter):
    def __init__(self, spec: OracleSpec, price: float, paths: int) -> None:
        assert spec.model is not None
        self._name = spec.name
        self._weights = [float(spec.model.smoothing) / (spec.period + 1)] * 3
        if spec.name == "hema":
            self._weights = [weight / WAD for weight in weights_for(spec.period)]
        self._stages = [np.full(paths, price) for _ in range(3)]
        self._scratch = np.empty(paths)

    def sample(self, prices: Floats, time: int) -> Floats:
        first = self._follow(0, prices)
        if self._name == "ema":
            return first
        if self._name == "gema":
            return np.minimum(first, prices, out=first)
        if self._name == "tema":
            second = self._follow(1, first)
            return 3 * (first - second) + self._follow(2, second)
        ratio = RATIO / WAD
        return self._follow(2, (self._follow(1, prices) - ratio * first) / (1 - ratio))

    def _follow(self, index: int, samples: Floats) -> Floats:
        stage, move = self._stages[index], self._scratch
        np.subtract(samples, stage, out=move)
        move *= self._weights[index]
        stage += move
        return stage


class _Window(VectorFilter):
    def __init__(self, spec: OracleSpec, price: float, paths: int, interval: int) -> None:
        self._name, self._period = spec.name, spec.period
        first = np.log(price) if spec.name == "geo-twap" else price
        # A median sorts each path's samples, and a mean sums across them, so each has its layout.
        self._ring = np.full(
            (spec.period, paths), first, order="F" if spec.name == "median" else "C"
        )
        self._weights = np.full(spec.period, float(interval))
        self._time, self._next = -interval, 0

    def sample(self, prices: Floats, time: int) -> Floats:
        at, period = self._next, self._period
        self._ring[at] = np.log(prices) if self._name == "geo-twap" else prices
        self._weights[at] = time - self._time
        self._time, self._next = time, (at + 1) % period
        if self._name == "median":
            ordered = np.sort(self._ring, axis=0)
            middle: Floats = (ordered[period // 2] + ordered[(period - 1) // 2]) / 2
            return middle
        # Not a matrix product, whose rounding would depend on the machine's number of threads.
        mean: Floats = np.einsum("i,ij->j", self._weights / self._weights.sum(), self._ring)
        return np.exp(mean) if self._name == "geo-twap" else mean


class _OneByOne(VectorFilter):
    """The user's model cannot be vectorised, so each path has its own copy."""

    def __init__(self, spec: OracleSpec, price: float, paths: int, interval: int) -> None:
        self._filters = [
            settled_filter(spec, int(price * WAD), interval, EPOCH) for _ in range(paths)
        ]

    def sample(self, prices: Floats, time: int) -> Floats:
        pairs = zip(self._filters, prices.tolist(), strict=True)
        values = (take(f, min(max(int(p * WAD), 1), MAX_PRICE), EPOCH + time) for f, p in pairs)
        return np.array([(value or 0) / WAD for value in values])
