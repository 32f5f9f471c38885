"""The base of the models whose value is a function of their last few samples."""

import copy
import itertools
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Self

from oracle_model.filters.models.base import Model, Variant
from oracle_model.filters.models.tracker import Tracker

if TYPE_CHECKING:
    from oracle_model.filters.models.base import VectorForm
    from oracle_model.floats import Floats


class Window(Tracker):
    """Has no value until it holds `size` samples, unless it is `eager`."""

    def __init__(
        self, size: int, value_of: Callable[[Sequence[int]], int], *, eager: bool = False
    ) -> None:
        self._prices: deque[int] = deque(maxlen=size)
        self._value_of = value_of
        self._least = 1 if eager else size

    def sample(self, price: int, time: int) -> int | None:
        self._prices.append(price)
        return self._value_of(self._prices) if len(self._prices) >= self._least else None

    def fork(self) -> Self:
        twin = copy.copy(self)
        twin._prices = self._prices.copy()
        return twin


@dataclass(frozen=True, kw_only=True)
class WindowModel(Model):
    @abstractmethod
    def value_of(self, prices: Sequence[int]) -> int:
        """The value of a window, oldest price first. A faulty variant may pass a partial one."""

    @abstractmethod
    def values_of(self, windows: "Floats") -> "Floats":
        """The same in floats, for many paths at once. Each column is one path's window."""

    def samples_to_settle(self, gap: int) -> int:
        return self.size + 2

    def vector(self, price: float, paths: int, gap: int) -> "VectorForm":
        import numpy as np

        # Each sample is written twice, `size` rows apart, so that the window is always one slice
        # and nothing has to be shifted.
        size, buffer = self.size, np.full((2 * self.size, paths), price)
        count = itertools.count()

        def sample(prices: "Floats", time: int) -> "Floats":
            place = next(count) % size
            buffer[place] = buffer[place + size] = prices
            return self.values_of(buffer[place + 1 : place + 1 + size])

        return sample

    @property
    def size(self) -> int:
        return self.period

    def tracker(self) -> Tracker:
        return Window(self.size, self.value_of)

    def samples_to_forget(self, gap: int) -> int:
        return self.size + 1

    def window_samples(self, gap: int) -> int:
        return self.size

    def faults(self) -> Iterator[Variant]:
        eager = partial(Window, self.size, self.value_of, eager=True)
        yield self.variant("that answers before its window is full", eager)
        yield self.variant("whose window starts full of zeros", self._zero_filled)

    def _zero_filled(self) -> Tracker:
        window = self.tracker()
        for _ in range(self.size):
            window.sample(0, 0)
        return window
