"""The base class of every kind of input, and the types that its methods take."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import ClassVar, Self

import msgspec

from oracle_model.calls.arguments import AddressOf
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
SWAPPED, IN_A_CALLBACK = "swapped", "in-a-callback"
"""The conditions in which only the reads that a stranger can move show the quote's answer."""
SILENT = "silent"
"""The condition of an input that publishes nothing, so that its last round grows old."""
OF_A_FEED = {REVERTING: "reverts", SILENT: "has no new round"}
"""The conditions that every feed has, each with its wording."""


class Quote(msgspec.Struct, frozen=True, gc=False):
    """What one input shows at one step."""

    answer: int
    """The price, in the input's own decimals."""
    age: int = 0
    """How many seconds the price's timestamp lies before the block's time."""
    condition: str = ""
    """Empty while the input is as usual, and otherwise one of its kind's `conditions`."""


Show = Callable[[Quote], Message]
"""Gives the call that makes one instance of an input show a quote."""


@dataclass(frozen=True, kw_only=True)
class Scope:
    """What of a target file an input's keys may refer to."""

    ids: Collection[str]
    abis: Mapping[str, Abi]
    """The ABIs of the contract under test and its dependencies, by id."""
    read_args: Sequence[object]
    """Those of the contract's own read."""


@dataclass(frozen=True, kw_only=True)
class Traits:
    """What the rest of the kit must know of an input. The defaults suit a plain price source."""

    artifacts: tuple[Artifact, ...] = ()
    """The contracts that make up the input. Empty if it has no contract of its own."""
    has_price: bool = True
    dated: bool = False
    """Whether the input reports a timestamp with its price."""
    showable: range = INT256
    """The answers that the input can return at all, valid or not."""
    bounds: range = range(1, INT256.stop)
    """The answers that are real prices. A feed that is stuck at its floor or ceiling is outside."""
    resolution: Fraction = Fraction(0)
    """The relative error that a correct reader of the input may have, as from a pool's ticks."""
    usual_price: int = 100
    """The default price in whole units. Probes start from it, and traces shrink toward it."""
    keeps_running_total: bool = False
    """Whether the input keeps a cumulative price, as a Uniswap pool does."""
    is_real: bool = False
    """Whether the input is the vendor's real contract, which a stranger may attack, and no mock."""
    past: int = 0
    """For how many seconds the input must have existed when the contract is deployed."""
    most_instances: int = 48
    """How many instances of the input are worth setting up in one program."""


@dataclass
class InputSetup:
    """Where one instance of an input is set up."""

    setup: Setup
    instance: int
    """The number of the contract's instance within its program."""
    position: int
    """The input's index in the target's list of inputs."""

    def place(self, name: str, address: bytes | None = None, *, part: int = 0) -> bytes:
        """Put a mock's code at `address` or at one unique to this instance, and return where."""
        numbers = self.instance.to_bytes(2) + bytes([self.position, part])
        place = address or bytes.fromhex("feed" * 8) + numbers
        self.setup.place(mock(name), place, is_fixed=address is not None)
        return place

    def ask(self, source: "Input", signature: str, what: str) -> bytes:
        """The address that a getter of the deployed contract at `source.address` returns."""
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
    """The keys of this kind.

    The loader reads id, kind and those that name, bound or fix the price.
    """
    parts: ClassVar[tuple[str, ...]] = ()
    """The names of the input's other addresses, such as "base" for "$id.base"."""
    conditions: ClassVar[Mapping[str, str]] = {}
    """The special states that a quote can put the input in, each with its wording in reports."""

    id: str
    decimals: int = 18
    pair: Pair | None = None
    steady: int | None = None
    """The fixed answer of an input that does not move, or None."""
    lowest: int | None = None
    highest: int | None = None
    """The lowest and highest answers that the input moves between, if the target gives them."""
    usual: int | None = None
    """The answer that probes start from, where the target gives one."""
    heartbeat: int | None = None
    assumed_heartbeat: int = 0
    """How old a valid round may get, in seconds, if the target gives no heartbeat."""
    address: bytes | None = None
    """The address of the deployed contract that the input stands for, if the target gives one."""
    guessed: bool = False
    """Whether nothing is known of the real contract, so that a stranger may be able to move it."""

    # Methods that each kind overrides.

    @classmethod
    @abstractmethod
    def parse(cls, id_: str, table: Table, scope: Scope) -> Self:
        """Build the input from its table in the target file."""

    @cached_property
    def traits(self) -> Traits:
        return Traits()

    def deploy(self, site: InputSetup) -> dict[str, bytes]:
        """Put the input's contracts on the chain, and return their addresses by id."""
        return {}

    def open(  # noqa: B027
        self, site: InputSetup, addresses: Mapping[str, bytes], answer: int, steps: int
    ) -> None:
        """Set the input's first answer, for a trace of `steps` steps.

        All addresses are known by now.
        """

    def show(self, addresses: Mapping[str, bytes]) -> Show | None:
        """The function that builds the call to set a quote, or None if a step needs no call."""
        return None

    @property
    def taps(self) -> bytes | AddressOf | None:
        """The contract whose answers it edits, if it does that in the place of giving its own."""
        return None

    @property
    def label(self) -> str:
        """Its kind, for a report."""
        return self.kind

    def price_of(self, answer: int) -> int:
        """The WAD price that the input really shows when it is set to `answer`."""
        return answer * WAD // self._unit

    # Properties derived from the above.

    @cached_property
    def moves(self) -> bool:
        return self.traits.has_price and self.steady is None

    @cached_property
    def sound(self) -> range:
        """The valid answers, which a correct contract must accept from this input."""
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
    """A price in whole units, scaled to `decimals` without rounding."""
    scale: int = 10**decimals
    return Fraction(price) * scale
