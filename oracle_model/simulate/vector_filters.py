"""The oracles' filters in floats, across many paths at once. Each starts settled at one price."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from oracle_model.filters import hema, tema
from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.simulate.oracles import OracleSpec, settled_filter, take
from oracle_model.simulate.pools.depth import Floats
from oracle_model.simulate.world import EPOCH


class VectorFilter(ABC):
    @abstractmethod
    def sample(self, prices: Floats, time: int) -> Floats:
        """The value on each path. The array may be reused by the next call."""


def vector_filter(spec: OracleSpec, price: float, paths: int, interval: int) -> VectorFilter:
    if spec.model is None:
        return _Window(spec, price, paths, interval)
    form = spec.model.vector(price, paths) if spec.name != "user" else None
    return _OwnForm(form) if form else _OneByOne(spec, price, paths, interval)


def after_outage(spec: OracleSpec, paths: int) -> VectorFilter:
    """TEMA or HEMA with no samples. Its value is 0 until it has enough to answer again."""
    return _NewTema(spec.period, paths) if spec.name == "tema" else _NewHema(spec.period, paths)


class _NewTema(VectorFilter):
    def __init__(self, period: int, paths: int) -> None:
        self._period, self._samples, self._stages = period, 0, np.zeros((3, paths))

    def sample(self, prices: Floats, time: int) -> Floats:
        self._samples += 1
        count, inputs = self._samples, prices
        for stage in self._stages:
            if count < 1:
                break
            stage += (inputs - stage) * (
                1 / count if count <= self._period else 2 / (self._period + 1)
            )
            count, inputs = count - (self._period - 1), stage
        first, second, third = self._stages
        if self._samples < tema.warmup_period(self._period):
            return np.zeros_like(prices)
        values: Floats = 3 * (first - second) + third
        return values


class _NewHema(VectorFilter):
    def __init__(self, period: int, paths: int) -> None:
        self._period, self._samples, self._stages = period, 0, np.zeros((3, paths))
        self._weights = np.array(hema.weights_for(period)) / WAD

    def sample(self, prices: Floats, time: int) -> Floats:
        self._samples += 1
        shares = self._weights / (1 - (1 - self._weights) ** self._samples)
        (slow, fast, last), ratio = self._stages, hema.RATIO / WAD
        slow += (prices - slow) * shares[0]
        fast += (prices - fast) * shares[1]
        last += ((fast - ratio * slow) / (1 - ratio) - last) * shares[2]
        return last if self._samples >= self._period else np.zeros_like(prices)


class _OwnForm(VectorFilter):
    """The vector form that a model has itself."""

    def __init__(self, form: Callable[[Floats], Floats]) -> None:
        self._form = form

    def sample(self, prices: Floats, time: int) -> Floats:
        return self._form(prices)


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
    """A model with no vector form, as the user's is, has a copy for each path."""

    def __init__(self, spec: OracleSpec, price: float, paths: int, interval: int) -> None:
        self._filters = [
            settled_filter(spec, int(price * WAD), interval, EPOCH) for _ in range(paths)
        ]

    def sample(self, prices: Floats, time: int) -> Floats:
        pairs = zip(self._filters, prices.tolist(), strict=True)
        values = (take(f, min(max(int(p * WAD), 1), MAX_PRICE), EPOCH + time) for f, p in pairs)
        return np.array([(value or 0) / WAD for value in values])
