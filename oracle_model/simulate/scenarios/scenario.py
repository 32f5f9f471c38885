"""A scenario, once it has been read and checked. Shares are fractions of one, money is in WAD."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple, Self

from oracle_model.pools.base import Pool
from oracle_model.simulate.scenarios.oracles import OracleSpec

NOISE = Fraction(1, 1_000)
"""An oracle's everyday error. A loan this near to its limit is soon lost with no attack."""
RENEWAL_RISE, RENEWAL_WAIT = Fraction(101, 100), 86_400
"""A loan is opened anew once the price has risen by this factor, or so long after a liquidation."""


@dataclass(frozen=True)
class Shock:
    """The outside price moves by a share, evenly over `over` samples from sample `at`."""

    at: int
    move: float
    over: int


@dataclass(frozen=True)
class Walk:
    """A random walk of the price's logarithm. Each figure is for one sample."""

    start: int
    samples: int
    volatility: float = 0.0
    jump_chance: float = 0.0
    jump_size: float = 0.0
    shocks: tuple[Shock, ...] = ()

    @property
    def random(self) -> bool:
        return bool(self.volatility or (self.jump_chance and self.jump_size))


@dataclass(frozen=True)
class Record:
    """Recorded prices, at seconds from the first."""

    times: tuple[int, ...]
    prices: tuple[int, ...]

    @property
    def start(self) -> int:
        return self.prices[0]


@dataclass(frozen=True)
class Position:
    collateral: int
    debt: int


@dataclass(frozen=True)
class Market:
    loan_to_value: Fraction
    threshold: Fraction
    bonus: Fraction
    funds: int
    """What can still be borrowed, within the borrow cap."""
    positions: tuple[Position, ...]
    room: int | None = None
    """The collateral that can still be supplied, in base tokens, if there is a supply cap."""
    sale_depth: int | None = None
    """The quote reserve of the x * y = k pool where liquidators sell. None means no slippage."""
    renews: bool = True
    """Whether loans are closed and opened along the prices."""


class Consecutive(NamedTuple):
    """The attacker proposes so many blocks in a row, so many times."""

    blocks: int
    times: int


NEVER = Consecutive(1, 0)


class Move(NamedTuple):
    """The pool is taken to `price` times the outside price, `at` seconds into the attack."""

    at: int
    price: float
    blocks: int = 1
    kind: str = "hold"
    """"hold" pushes again in each block, against arbitrage, and "flash" is undone in its block.

    With "proposer" the attacker has these blocks and the next, so no arbitrage comes between.
    """


@dataclass(frozen=True)
class Attack:
    """The pool is pushed to (1 + push) times the outside price, from sample `at`."""

    kind: str
    push: float
    at: int
    length: int
    unit: str = "samples"
    """The unit of `length`: "samples" or "blocks"."""
    moves: tuple[Move, ...] = ()
    """If there are any, they are the attack, and the other fields only sum it up."""

    @classmethod
    def of(cls, moves: Sequence[Move], at: int = 0) -> "Attack":
        furthest = max(moves, key=lambda each: abs(math.log(each.price))).price
        kinds = {each.kind for each in moves}
        kind = next(each for each in ("proposer", "hold", "flash") if each in kinds)
        length = sum(each.blocks + (each.kind == "proposer") for each in moves)
        unit = "samples" if kind == "flash" else "blocks"
        return cls(kind, furthest - 1, at, length, unit, tuple(moves))

    @property
    def consecutive_blocks(self) -> int:
        """How many blocks in a row the attacker must have."""
        if self.moves:
            return max((e.blocks + 1 for e in self.moves if e.kind == "proposer"), default=1)
        return self.length if self.kind == "proposer" else 1

    @property
    def walks_away(self) -> bool:
        """Whether it is a plain pump, whose loan is abandoned and left for others to liquidate."""
        return not self.moves and self.push > 0


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    seed: int
    outside: Walk | Record
    pool: Pool
    arbitrage: float
    block_time: int
    """Of the simulated blocks, which are no longer than `clock`."""
    chain_block_time: int
    """As stated. If it is longer than `block_time`, a push is cheaper than it is simulated."""
    interval: int
    """The least seconds between two samples."""
    clock: int
    """The seconds between samples for the search: as stated, or else a price file's usual gap."""
    sample_time: int
    """The length of one sample in seconds: `interval`, or a price file's median gap if longer."""
    max_age: int
    floor: int
    late: int
    outage: tuple[int, int] | None
    market: Market
    oracles: tuple[OracleSpec, ...]
    attack: Attack | None
    capital: int | None
    """The most that the attacker can have paid in and not got back."""
    pairs: int
    """How many times the attacker is stated to have two blocks in a row."""
    inputs: Mapping[str, Any]
    """Every setting as a file would write it, defaults included."""
    files: tuple[Path, ...] = ()
    """The user's files that it was read from."""

    @property
    def consecutive(self) -> Consecutive:
        """The blocks in a row that its own attacker has."""
        blocks = self.attack.consecutive_blocks if self.attack else 1
        moves = self.attack.moves if self.attack else ()
        times = max(self.pairs, sum(each.kind == "proposer" for each in moves), int(blocks > 1))
        return Consecutive(max(blocks, 2), times) if times else NEVER

    def with_reserve(self, reserve: int) -> Self:
        if reserve == self.pool.reserve:
            return self
        return replace(self, pool=self.pool.with_reserve(reserve))
