"""What a stranger has been seen to do, as steps that can be put together at any amounts."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from oracle_model.behaviour.money.contracts import RealContract
from oracle_model.behaviour.money.sandbox import Actions
from oracle_model.chain.head import Place

Build = Callable[[int, Actions], Actions]
"""Gives the calls for an amount, and for the transaction's calls before them."""
_LARGEST_AMOUNT = 2**126


@dataclass(frozen=True, kw_only=True, eq=False)
class Other:
    """Someone whose call the stranger waits for, and puts their own calls around."""

    address: bytes
    role: str
    """Such as "a user"."""
    pays: Mapping[bytes, int]
    """What they bring to the call, by token."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Move:
    contract: RealContract
    name: str
    """Such as "pool.swap()"."""
    build: Build
    scale: int | None
    """The amount that matches what the contracts hold. None if no amount is to be chosen."""
    pays: frozenset[bytes]
    gets: frozenset[bytes]
    reads: frozenset[Place]
    writes: frozenset[Place]
    calls_back: bool
    is_a_trade: bool
    """Whether it is a gift or a swap, which leaves the stranger no claim."""
    balances_asked: frozenset[tuple[bytes, bytes]]
    """Each token with the owner whose balance a contract asks for."""
    other: Other | None = None
    """Who makes it, if the stranger does not. It is then one call, at a fixed amount."""

    @property
    def kind(self) -> object:
        """The same for two moves that do the same."""
        writes = None if self.pays or self.gets else self.writes
        return self.name, self.pays, self.gets, writes, self.calls_back


class Sized(NamedTuple):
    move: Move
    amount: int
    within: tuple["Sized", ...] = ()
    """The moves that are made when this one calls the stranger back."""

    def times(self, factor: float) -> "Sized":
        """With its amount scaled, if that is free to choose, and kept to four digits."""
        if self.move.scale is None:
            return self
        return self._replace(amount=rounded(self.amount * factor))


def rounded(amount: float) -> int:
    return min(max(int(Decimal(f"{amount:.4g}")), 1), _LARGEST_AMOUNT)


def actions_of(moves: Iterable[Sized]) -> Actions:
    actions: Actions = ()
    for move, amount, within in moves:
        *first, last = move.build(amount, actions)
        actions += (*first, last.around(actions_of(within)))
    return actions
