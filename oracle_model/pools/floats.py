"""A pool in floats, on many paths at once. Prices and money are in whole tokens."""

from abc import ABC, abstractmethod

import numpy as np

from oracle_model.floats import Floats


class FloatPools(ABC):
    def __init__(self, price: float, paths: int) -> None:
        self.spot = np.full(paths, price)
        self._total, self._elapsed = np.zeros(paths), 0

    def wait(self, seconds: int) -> None:
        self._total += self.spot * seconds
        self._elapsed += seconds

    def average(self) -> Floats:
        return self._total / self._elapsed

    def checkpoint(self) -> None:
        self._total[:], self._elapsed = 0, 0

    @abstractmethod
    def trade_to(self, price: Floats) -> None: ...

    @abstractmethod
    def trade_at_cost(self, price: Floats, outside: Floats) -> Floats:
        """What the trade loses on each path, at the outside price."""
