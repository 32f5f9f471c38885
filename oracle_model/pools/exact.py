"""A pool in its own integer arithmetic. Amounts and prices are in WAD."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from oracle_model.filters.fixed_point import WAD

State = tuple[int, int]
"""What a swap changes in the contract: the two reserves on V2, sqrtPriceX96 and the tick on V3."""


class Swap(NamedTuple):
    """A buy pays quote and takes base. A sale does the opposite."""

    buy: bool
    paid: int
    taken: int
    stops: tuple[int, ...] = ()
    """On Uniswap V3, a long swap is split into transactions. Each ends at one such sqrtPriceX96."""

    def values_at(self, price: int) -> tuple[int, int]:
        """The values of what is paid and of what is taken, in the quote token at a WAD price."""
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
        """The time average since the checkpoint, or the previous average if no time has passed."""

    @property
    @abstractmethod
    def state(self) -> State: ...

    @abstractmethod
    def wait(self, seconds: int) -> None: ...

    @abstractmethod
    def checkpoint(self) -> None: ...

    @abstractmethod
    def trade_to(self, wanted: int | Fraction) -> Swap | None:
        """Swap until the spot price is `wanted`. None if it already is, to 12 digits."""
