"""A scenario, once it has been read and checked. Shares are fractions of one, money is in WAD."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from oracle_model.simulate.oracles import OracleSpec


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
    positions: tuple[Position, ...]


@dataclass(frozen=True)
class Attack:
    """The pool is pushed to (1 + push) times the outside price, from sample `at`."""

    kind: str
    push: float
    at: int
    length: int
    unit: str = "samples"
    """Or "blocks"."""


@dataclass(frozen=True)
class Scenario:
    name: str
    description: str
    seed: int
    outside: Walk | Record
    reserve: int
    fee: Fraction
    arbitrage: float
    block_time: int
    interval: int
    sample_time: int
    """The seconds that "a sample" stands for. For a record, that is its usual gap."""
    max_age: int
    floor: int
    late: int
    outage: tuple[int, int] | None
    market: Market
    oracles: tuple[OracleSpec, ...]
    attack: Attack | None
    inputs: Mapping[str, Any]
    """Every setting as a file would write it, defaults included."""
