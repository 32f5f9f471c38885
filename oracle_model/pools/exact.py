"""A pool in its own integer arithmetic. Amounts and prices are in WAD."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from oracle_model.filters.fixed_point import WAD

State = tuple[int, int]
"""All that a swap changes, as the pool's contract shows it."""


class Swap(NamedTuple):
    """A buy pays quote and takes base. A sale does the opposite."""

    buy: bool
    paid: int
    taken: int
    stops: tuple[int, ...] = ()
    """On Uniswap V3, the sqrtPriceX96 at the end of each part that one transaction can hold."""

    def values_at(self, price: int) -> tuple[int, int]:
        """Of what is paid and what is taken, in the quote token at a WAD price."""
        if self.buy:
            return self.paid, self.taken * price // WAD
        return self.paid * price // WAD, self.taken


class ExactPool(ABC):
    @property
    @abstractmethod
    def spot(self) -> int: ...

    @property
    @abstractmethod
    def average(self) -> int:
        """The time average since the checkpoint, or the one before if no time has passed."""

    @property
    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def wait(self, seconds: int) -> None: ...

    @abstractmethod
    def checkpoint(self) -> None: ...

    @abstractmethod
    def trade_to(self, wanted: int | Fraction) -> Swap | None:
        """The swap that brings the spot price there, unless it is there to 12 digits."""
