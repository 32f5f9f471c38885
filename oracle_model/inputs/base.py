"""What every kind of input offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self

import msgspec

from oracle_model.chain.calls import Message
from oracle_model.chain.setup import Setup, Stage
from oracle_model.errors import ChainError, InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, rescale
from oracle_model.filters.models.base import MAX_SECONDS
from oracle_model.inputs.pairs import Pair
from oracle_model.tables import Table
from oracle_model.toolchain.abi import Abi, checksummed, selector
from oracle_model.toolchain.artifacts import Artifact
from oracle_model.toolchain.bundled import mock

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
    """Empty while the input is as usual, and otherwise one of its kind's `conditions`."""


Show = Callable[[Quote], Message]
"""Gives the call that makes one instance of an input show a quote."""


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What an input's keys may refer to."""

    ids: Collection[str]
    abis: Mapping[str, Abi]
    """Of the contract under test and its dependencies, by id."""
    contract: Table


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the rest of the kit must know of an input. The defaults suit a plain price source."""

    artifacts: tuple[Artifact, ...] = ()
    """The contracts that it is made of."""
    has_price: bool = True
    dated: bool = False
    """Whether it shows when its price was set."""
    showable: range = INT256
    """The answers that it can show at all, sound or not."""
    bounds: range = range(1, INT256.stop)
    """An answer outside these may stand for any price beyond them."""
    resolution: Fraction = Fraction(0)
    """The share of a price by which a correct reader of it may be off."""
    usual_price: int = 100
    """In whole units. Probes start from it, and traces shrink toward it."""
    keeps_running_total: bool = False
    """Whether it adds up its price over time, as a pool does."""
    is_real: bool = False
    """Whether it is its vendor's own contract, which a stranger may call, and no mock."""
    past: int = 0
    """For how many seconds it must have existed when the contract is deployed."""
    most_instances: int = 48
    """How many are worth setting up in one program."""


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

    def ask(self, source: "Input", signature: str, what: str) -> bytes:
        """An address that the real contract in an input's place gives."""
        assert source.address is not None
        try:
            answer = self.setup.chain.view(source.address, selector(signature))
        except ChainError:
            answer = b""
        if len(answer) != 32:
            raise InputError(
                f"there is no {what} at {checksummed(source.address)}; the input {source.id} has "
                "an address, so it needs --fork-url, for the chain that it is on"
            )
        return answer[12:]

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
    """Its own keys. The loader reads id and kind, and those that name, bound or hold the price."""
    parts: ClassVar[tuple[str, ...]] = ()
    """Its other addresses, as in "$id.base"."""
    conditions: ClassVar[Mapping[str, str]] = {}
    """The special states that a quote can put it in, each with its words for a table."""

    id: str
    decimals: int = 18
    pair: Pair | None = None
    steady: int | None = None
    """The answer that it holds. Without one, it moves."""
    lowest: int | None = None
    highest: int | None = None
    """The ends of the answers that it moves between, where the target gives them."""
    usual: int | None = None
    """The answer that probes start from, where the target gives one."""
    heartbeat: int | None = None
    assumed_heartbeat: int = 0
    """How old its sound rounds get if the target gives no heartbeat."""
    address: bytes | None = None
    """Where it must be, in the place of the real contract."""

    # What each kind defines.

    @classmethod
    @abstractmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        """The input from its `keys`."""

    @cached_property
    def traits(self) -> Traits:
        return Traits()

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

    def price_of(self, answer: int) -> int:
        """The WAD price that it really shows when it is asked for this answer."""
        return answer * WAD // self._unit

    # What follows from that.

    @cached_property
    def moves(self) -> bool:
        return self.traits.has_price and self.steady is None

    @cached_property
    def sound(self) -> range:
        """The answers that a contract must take from it."""
        bounds, most = self.traits.bounds, rescale(MAX_PRICE, 18, self.decimals)
        return range(bounds.start, min(most + 1, bounds.stop, self.traits.showable.stop))

    @cached_property
    def _unit(self) -> int:
        unit: int = 10**self.decimals
        return unit


def decimals_of(table: Table, default: int, key: str = "decimals") -> int:
    return table.integer(key, default, 0, 60)


def heartbeat_of(table: Table) -> int | None:
    return table.integer("heartbeat", None, 1, MAX_SECONDS)


def scaled(price: Decimal, decimals: int) -> Fraction:
    """A price in whole units as an answer, which may not be whole."""
    scale: int = 10**decimals
    return Fraction(price) * scale
