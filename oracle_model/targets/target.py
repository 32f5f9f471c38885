"""A target, once it has been read and checked."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from oracle_model.chain.abi import Abi, Entry
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.calls import Outcome
from oracle_model.chain.compiler import Settings
from oracle_model.filters.models import ModelSpec

SENDER = bytes.fromhex("5e4d" * 10)
FEED = bytes.fromhex("feed" * 10)
ORACLE = "oracle"
"""The id of the contract under test, as in "$oracle"."""


@dataclass(frozen=True)
class Source:
    """Where a contract was compiled from. `unit` is the file's name as the compiler knew it."""

    root: Path
    unit: str
    settings: Settings
    include: tuple[Path, ...] = ()
    packages: tuple[str, ...] = ()
    """The folders that imports start with, as "@openzeppelin" or "src" do."""

    @property
    def file(self) -> Path:
        places = [folder / self.unit for folder in (self.root, *self.include)]
        return next((place for place in places if place.exists()), places[0])


@dataclass(frozen=True)
class Contract:
    """Something to deploy. It came from `source`, or else its code is in `file`."""

    id: str
    artifact: Artifact
    args: tuple[Any, ...] = ()
    source: Source | None = None
    file: Path | None = None


@dataclass(frozen=True)
class Call:
    """A call to the contract whose id or address is `to`. Its arguments may be placeholders."""

    function: Entry
    args: tuple[Any, ...] = ()
    to: str = f"${ORACLE}"
    sender: bytes | None = None


@dataclass(frozen=True)
class Check:
    """What counts as a valid input and as agreement. Prices are in the contract's own units."""

    min_answer: int
    max_answer: int
    exact: bool = False
    tolerance: Fraction = Fraction(1, 10**9)
    allowance: int | None = None
    min_gap: int = 0
    max_gap: int = 2**26
    ignore_warmup: bool = False


@dataclass(frozen=True)
class Target:
    name: str
    abi: Abi
    contracts: tuple[Contract, ...]
    """In the order of deployment. The one under test is absent if it has an `address`."""
    update: Call
    read: Call
    check: Check
    read_word: int = 0
    signed: bool = False
    setup: tuple[Call, ...] = ()
    address: bytes | None = None
    feed: bytes | None = None
    sender: bytes = SENDER
    price_decimals: int = 18
    value_decimals: int = 18
    state_decimals: int = 18
    interval: int | None = None
    heartbeat: int | None = None
    seeded: bool = False
    model: ModelSpec | None = None
    whole: str | None = None
    """The kit's oracle that this must equal in every return, revert and event, if any."""
    path: Path | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)
    """The file's content, from which it can be loaded again."""

    @property
    def pushed(self) -> bool:
        """Whether the update is handed the price."""
        return "$price" in self.update.args

    @property
    def price_type(self) -> str:
        return self.update.function.inputs[self.update.args.index("$price")]

    @property
    def settings(self) -> tuple[int, ...]:
        """For a `whole` target, the constructor's arguments after the feed."""
        return self.contracts[-1].args[1:]

    @property
    def usual_answer(self) -> int:
        """A round price well inside the valid range, and 100 if that is."""
        low, high = self.check.min_answer, self.check.max_answer
        hundred: int = 100 * 10**self.price_decimals
        if low * 20 <= hundred <= high // 20:
            return hundred
        middle: int = 10 ** ((len(str(low)) + len(str(high)) - 2) // 2)
        return middle if low < middle < high else (low + high) // 2

    @property
    def usual_gap(self) -> int:
        """Seconds after which a sample is due."""
        return max(self.interval or 0, self.check.min_gap) or min(12, self.check.max_gap)

    def value_of(self, read: Outcome) -> int | None:
        """The value in a read's outcome, or None if the read failed or returned too little."""
        ok, data = read
        at = 32 * self.read_word
        if not ok or len(data) < at + 32:
            return None
        return int.from_bytes(data[at : at + 32], signed=self.signed)


def rescale(number: int, decimals: int, new_decimals: int) -> int:
    """A scaled integer in other decimals, truncated toward zero."""
    scale: int = 10 ** abs(new_decimals - decimals)
    if new_decimals >= decimals:
        return number * scale
    return number // scale if number >= 0 else -(-number // scale)
