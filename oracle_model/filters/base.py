"""The base class of the filters that count samples and ignore time."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import SupportsIndex

from oracle_model.filters.fixed_point import checked_price


class Filter(ABC):
    """A smoother of WAD prices. A refused input leaves its state as it was."""

    _period: int
    _value: int | None

    @property
    def period(self) -> int:
        """The period, in samples."""
        return self._period

    @property
    def value(self) -> int | None:
        """The latest value, or None during warm-up."""
        return self._value

    @property
    def warmup_period(self) -> int:
        """The number of the sample that gives the first value."""
        return 1

    def update(self, price: SupportsIndex) -> int | None:
        """Take one sample and return the new value, or None during warm-up."""
        self._value = self._advance(checked_price(price))
        return self._value

    def batch(self, prices: Iterable[SupportsIndex]) -> list[int | None]:
        """Take each sample in turn. If any price is refused, none is taken."""
        checked = [checked_price(price) for price in prices]
        return [self.update(price) for price in checked]

    def reset(self) -> None:
        """Forget every sample."""
        self._value = None

    @abstractmethod
    def _advance(self, price: int) -> int | None:
        """Apply a price that has been checked, and return the new value.

        It must replace its state and never mutate it, so that a shallow copy is independent.
        """
