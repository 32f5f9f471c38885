"""What a probe of the money is given, and what it finds."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from oracle_model.audit.results import Rule
from oracle_model.behaviour.money.feeds import Edits
from oracle_model.behaviour.money.moves import Move, Sized
from oracle_model.behaviour.money.plays import Turn
from oracle_model.behaviour.money.system import System
from oracle_model.behaviour.money.uses import UseSearch
from oracle_model.behaviour.money.worth import Prices

DEFAULT_SEED = 1
USUAL_DEVIATION = 0.005


@dataclass(frozen=True, kw_only=True)
class Budget:
    seed: int = DEFAULT_SEED
    rounds: int = 1
    """Each tries three times as many transactions as the one before."""
    seconds: float | None = None
    """If given, more rounds follow until they have passed."""


USUAL_BUDGET = Budget()


@dataclass(kw_only=True)
class Learned:
    """A system with what a stranger can do in it, and how far a probe may go on."""

    system: System
    search: UseSearch
    consumers: frozenset[bytes]
    """A function of the project is attacked if it is in one of these contracts, or calls one."""
    deviations: Mapping[bytes, float]
    """By a feed's address, where that is not the usual one."""
    last_attempt: int = 0
    end: float | None = None
    was_cut_short: bool = False

    @cached_property
    def prices(self) -> Prices:
        return Prices(self.system, self.search.uses)

    @property
    def is_spent(self) -> bool:
        is_late = self.end is not None and time.monotonic() > self.end
        is_spent = is_late or self.system.attempts > self.last_attempt
        self.was_cut_short |= is_spent
        return is_spent

    def is_a_consumers(self, move: Move) -> bool:
        reaches_one = any(address in self.consumers for address, _ in move.reads)
        return reaches_one and self.system.is_own(move.contract.address)

    def unit_for(self, moves: Sequence[Sized]) -> bytes | None:
        """The token in which their gains are told: the last that they get."""
        got = (token for sized in reversed(moves) for token in sorted(sized.move.gets))
        return next((token for token in got if token not in self.system.shares), None)


@dataclass(frozen=True, kw_only=True)
class Harm:
    """Transactions that show a hazard. They have not been mined yet."""

    turns: Sequence[Turn]
    consumer: Move
    source: bytes
    """The pool or the feed that the consumer's line reads."""
    cause: str
    """How the price goes wrong, as in "a swap in pool"."""
    edits: Edits = field(default_factory=dict)
    """They hold in the last turn."""
    unit: bytes | None = None
    """The token in which the gain is told. With none, the harm is that the last call fails."""
    unearned: float = 0
    """What the same calls gain with no push, and the push with no calls."""


@dataclass
class Tried:
    """What a probe did, for when it finds nothing."""

    what: list[str] = field(default_factory=list)
    small_gains: list[str] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class MoneyProbe(Rule):
    search: Callable[[Learned, Tried], Iterator[Harm]]
    absent: str
    """Why it does not apply, if it had nothing to try."""
