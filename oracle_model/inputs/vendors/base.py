"""The terms in which a vendor is described."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

from oracle_model.toolchain.abi import Entry, selector, types_in


class Form(IntEnum):
    """How a word of an answer follows the price, as in EditedAnswer.sol."""

    FIXED = 0
    PRICE = 1
    INVERSE = 2
    SQUARE_ROOT = 3
    TICK = 4
    PACKED_SLOT = 5
    TIME = 6
    MILLISECONDS = 7
    TICK_SUMS = 8


PRICE, INVERSE, TIME = Form.PRICE, Form.INVERSE, Form.TIME


@dataclass(frozen=True)
class Read:
    """A function, as in "read()" and "(int224,uint32)"."""

    signature: str
    results: str = "(uint256)"
    words: tuple[Form | int, ...] = (PRICE,)
    """Each word of its answer: a form, or the number that a stand-in gives there."""
    key: tuple[int, ...] = ()
    """The places of the arguments that say which of the contract's prices is meant."""
    amount: int | None = None
    """The place of an amount, if it gives the worth of that."""
    moved_in: str | None = None
    """The condition in which a stranger has moved it within their transaction, if they can."""
    window: int | None = None
    """The place of the seconds that it averages over. It can be moved only if they are 0."""
    is_common: bool = False
    """Whether other contracts have such a function too, so that a call does not tell the vendor."""

    @cached_property
    def function(self) -> Entry:
        name, _, kinds = self.signature.partition("(")
        inputs, outputs = types_in(f"({kinds}") or (), types_in(self.results) or ()
        return Entry("function", name, inputs, outputs, writes=False)

    @property
    def selector(self) -> bytes:
        return selector(self.signature)

    @property
    def forms(self) -> list[Form]:
        return [word if isinstance(word, Form) else Form.FIXED for word in self.words]

    @property
    def gives_a_price(self) -> bool:
        return not {*self.forms} <= {Form.FIXED, Form.TIME, Form.MILLISECONDS}


@dataclass(frozen=True, kw_only=True)
class Price:
    """One price of a vendor's contract, with all the functions that show it or its date."""

    reads: tuple[Read, ...]
    decimals: int = 18
    usual: int = 1
    """What a stand-in shows, in whole units."""
    is_dated: bool = False
    """Whether it is reported from outside, and so can grow old, whether or not a read says so."""
    least: int = 1
    """The sign of the lowest answer that the real contract can give."""
    has_an_aggregator: bool = False
    """Whether it is a Chainlink feed's, and so stops at that feed's bounds."""
    locks: tuple[str, ...] = ()
    """The functions that fail within a callback, which a careful reader therefore calls first."""


@dataclass(frozen=True, kw_only=True)
class Vendor:
    name: str
    prices: tuple[Price, ...]
    reserves: tuple[str, ...] = ()
    """Functions that give a pool's holdings. A price may be made from them, but none is one."""
