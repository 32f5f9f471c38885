"""What every kind of input offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

import msgspec

from oracle_model.chain.abi import Abi, selector
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Message
from oracle_model.chain.functions import Call, ValuePlace
from oracle_model.chain.setup import Setup, Stage
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, rescale
from oracle_model.filters.models.base import MAX_SECONDS
from oracle_model.tables import Table

MARKET = bytes.fromhex("3a2e" * 10)
"""The account that sets the inputs up."""
LACKS_FUNCTION = selector("InputLacksFunction(address,bytes4)")
MAX_DECIMALS = 255
INT256 = range(-(2**255), 2**255)
REVERTING = "reverting"
"""The condition of an input whose every read reverts."""
SILENT = "silent"
"""The condition of an input that publishes nothing, so that its last round grows old."""


class Quote(msgspec.Struct, frozen=True, gc=False):
    """What one input shows at one step."""

    answer: int
    """The price, in the input's own decimals."""
    age: int = 0
    """Seconds from its date to the block's time."""
    condition: str = ""
    """Empty while the input is sound, and otherwise one of its kind's `conditions`."""


Show = Callable[[Quote], Message]
"""Gives the call that makes one instance of an input show a quote."""


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A way in which an input goes wrong, and during which a contract must not use a price."""

    probe: str
    """The name of the audit's probe that tries it."""
    words: str
    """Completes "a price is used while ..."."""
    condition: str = ""
    age: int = 0
    answer: int | None = None
    """What the input is stuck at, if it is."""
    is_sound: bool = False
    """Whether the price is true all the same. It may then be used, but not misread."""


@dataclass(frozen=True, kw_only=True)
class Surroundings:
    """What an input's keys may refer to."""

    ids: Collection[str]
    abis: Mapping[str, Abi]
    """Of the contract under test and its dependencies, by id."""
    contract: Table


@dataclass(frozen=True, kw_only=True)
class Clue:
    """How `init` tells that a contract has this kind of input."""

    functions: tuple[str, ...]
    """The contract's code calls one of these."""
    names: str
    """A pattern for the name or the type of the parameter that takes the input's address."""
    keys: Mapping[str, Any]
    """What the draft's [[input]] gets."""
    has_price: bool = True


@dataclass
class Site:
    """Where one instance of an input is set up."""

    setup: Setup
    instance: int
    """The number of the contract's instance within its program."""
    position: int
    """The input's place among the target's."""

    def place(self, name: str, address: bytes | None = None, *, part: int = 0) -> bytes:
        """Put a mock's code at an address, or at one that is this instance's own."""
        numbers = self.instance.to_bytes(2) + bytes([self.position, part])
        address = address or bytes.fromhex("feed" * 8) + numbers
        self.setup.placed[address] = mock(name)
        return address

    def call(
        self, code: Artifact, to: bytes, name: str, *args: object, stage: Stage = Stage.INPUTS
    ) -> None:
        label = f"setting up an input, {code.name}.{name}"
        self.setup.send(MARKET, (to, code.abi.function(name).encode(args)), label, stage)


@dataclass(frozen=True, kw_only=True)
class Input(ABC):
    """One input of a target. It has no state, and serves every instance of the contract."""

    kind: ClassVar[str]
    keys: ClassVar[tuple[str, ...]]
    """Its own keys. The loader reads id and kind, and those that bound or hold the price."""
    parts: ClassVar[tuple[str, ...]] = ()
    """Its other addresses, as in "$id.base"."""
    conditions: ClassVar[Mapping[str, str]] = {}
    """The unsound states that a quote can put it in, each with its words for a table."""
    probes: ClassVar[tuple[str, ...]] = ()
    """The names that its `faults` are probed under."""
    clues: ClassVar[tuple[Clue, ...]] = ()
    keeps_running_total: ClassVar[bool] = False
    """Whether it adds up its price over time, as a pool does."""
    can_send: ClassVar[bool] = False
    """Whether it can be a call's `sender`."""
    states_decimals: ClassVar[bool] = False
    """Whether a contract can ask it for its decimals."""
    resolution: ClassVar[Fraction] = Fraction(0)
    """The share of a price by which a correct reader of it may be off."""
    usual_price: ClassVar[int] = 100
    """In whole units. Probes start from it, and traces shrink toward it."""
    most_instances: ClassVar[int] = 48
    """How many are worth setting up in one program."""

    id: str
    decimals: int = 18
    steady: int | None = None
    """The answer that it holds. Without one, it moves."""
    lowest: int | None = None
    highest: int | None = None
    """The ends of the answers that it moves between, where the target gives them."""
    heartbeat: int | None = None
    assumed_heartbeat: int = 0
    """How old its sound rounds get if the target gives no heartbeat."""
    address: bytes | None = None
    """Where it must be, in the place of the real contract."""

    @classmethod
    @abstractmethod
    def parse(cls, id_: str, table: Table, around: Surroundings) -> Self:
        """The input from its `keys`."""

    # Its prices.

    @property
    def has_price(self) -> bool:
        return True

    @property
    def moves(self) -> bool:
        return self.has_price and self.steady is None

    @property
    def dated(self) -> bool:
        """Whether it shows when its price was set."""
        return False

    @property
    def showable(self) -> range:
        """The answers that it can show at all, sound or not."""
        return INT256

    @property
    def sound(self) -> range:
        """The answers that a contract must take from it."""
        return range(1, min(rescale(MAX_PRICE, 18, self.decimals) + 1, self.showable.stop))

    def price_of(self, answer: int) -> int:
        """The WAD price that it really shows when it is asked for this answer."""
        return answer * WAD // self._unit

    @cached_property
    def _unit(self) -> int:
        unit: int = 10**self.decimals
        return unit

    def with_decimals(self, decimals: int) -> Self:
        """If it `states_decimals`, the same input with others."""
        return replace(self, decimals=decimals)

    @property
    def faults(self) -> tuple[Fault, ...]:
        return ()

    @property
    def watch(self) -> tuple[Call, ValuePlace] | None:
        """If its price cannot be set, the call that tells what it is."""
        return None

    # Its contracts.

    @property
    def past(self) -> int:
        """For how many seconds it must have existed when the contract is deployed."""
        return 0

    @property
    def artifacts(self) -> tuple[Artifact, ...]:
        """The contracts that it is made of."""
        return ()

    @property
    def refers_to(self) -> tuple[Any, ...]:
        """Its own checked arguments, which may name other addresses."""
        return ()

    def deploy(self, site: Site) -> dict[str, bytes]:
        """Put its contracts on the chain, and give their addresses by id."""
        return {}

    def open(  # noqa: B027
        self, site: Site, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        """Make it show its first answer, for a trace of so many steps. All addresses are known."""

    def show(self, addresses: Mapping[str, bytes]) -> Show | None:
        """None if there is nothing to do at a step."""
        return None

    def relay(self, addresses: Mapping[str, bytes], message: Message) -> Message:
        """If it `can_send`, the call that makes it send this one."""
        raise NotImplementedError


def decimals_of(table: Table, default: int, key: str = "decimals") -> int:
    return table.integer(key, default, 0, 60)


def heartbeat_of(table: Table) -> int | None:
    return table.integer("heartbeat", None, 1, MAX_SECONDS)


def scaled(price: Decimal, decimals: int) -> Fraction:
    """A price in whole units as an answer, which may not be whole."""
    scale: int = 10**decimals
    return Fraction(price) * scale
