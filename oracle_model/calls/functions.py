"""A call that a target file describes: its data, and the value in its result."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.calls.arguments import (
    AddressOf,
    Drawn,
    Number,
    Price,
    SignaturePart,
    Time,
    filled,
    leaves,
    numbers_in,
    with_leaves,
)
from oracle_model.chain.calls import MAX_RETURNED, Outcome
from oracle_model.chain.signatures import PLACEHOLDER, SignaturePlaces
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, integer_range, word

ORACLE = "oracle"
"""The id of the contract under test, as in "$oracle"."""
ROUND_DATA = ("uint80", "int256", "uint256", "uint256", "uint80")
_MOST_WORDS = MAX_RETURNED // 32


@dataclass(frozen=True, eq=False, kw_only=True)
class Call:
    """A call to the contract whose id is `to`. With no `sender`, the target's own sends it."""

    function: Entry
    args: tuple[Any, ...] = ()
    to: str = ORACLE
    sender: bytes | AddressOf | None = None
    samples: bool = False
    """Whether it is an update, which must behave as a sample."""
    model_method: str | None = None
    """For an action, the method of the user's model that mirrors it."""
    value: int = 0
    """The ether that goes with it, in wei."""
    reuses_signature: int = 0
    """If not 0, it carries the signature of the call so many steps earlier."""
    words: str | None = None
    """What it does, for a table, where its arguments would not tell."""

    @cached_property
    def numbers(self) -> list[Number]:
        return numbers_in(self.args)

    @cached_property
    def ranges(self) -> list[Drawn]:
        return [each for each in self.numbers if isinstance(each, Drawn)]

    @property
    def least_drawn(self) -> tuple[int, ...]:
        return tuple(each.low for each in self.ranges)

    @property
    def takes_price(self) -> bool:
        return any(isinstance(each, Price) for each in self.numbers)

    @cached_property
    def is_signed(self) -> bool:
        return any(isinstance(each, SignaturePart) for each in leaves(self.args))

    def signed_with(self, signature: bytes) -> "Call":
        """The call with these 65 bytes in the place of the kit's own signature."""

        def fixed(leaf: object) -> object:
            return leaf.of(signature) if isinstance(leaf, SignaturePart) else leaf

        return replace(self, args=with_leaves(self.args, fixed))

    def dated_by(self, seconds: int) -> "Call":
        """The call with each "$time" among its arguments shifted by `seconds`."""

        def shifted(leaf: object) -> object:
            return Time(leaf.offset + seconds) if isinstance(leaf, Time) else leaf

        return replace(self, args=with_leaves(self.args, shifted))

    def values(self, answer: int, time: int, drawn: Sequence[int] = ()) -> list[int]:
        """What each of its `numbers` stands for."""
        return number_values(self.numbers, answer, time, drawn)


def number_values(
    numbers: Sequence[Number], answer: int, time: int, drawn: Sequence[int] = ()
) -> list[int]:
    draws = iter(drawn)
    values = []
    for number in numbers:
        if isinstance(number, Price):
            values.append(answer)
        elif isinstance(number, Time):
            values.append(time + number.offset)
        else:
            values.append(next(draws))
    return values


class Template:
    """Encoded arguments with a hole for each `Number`. Filling is much quicker than encoding."""

    def __init__(self, entry: Entry, args: tuple[Any, ...], addresses: Mapping[str, bytes]) -> None:
        count = len(numbers_in(args))

        def encoded(marked: int | None) -> bytes:
            numbers = (int(index == marked) for index in range(count))
            return entry.encode(filled(args, addresses, numbers))

        self.blank = encoded(None)
        self.holes: list[int] = []
        """Where each number's word begins."""
        for index in range(count):
            pairs = zip(self.blank, encoded(index), strict=True)
            last_byte = next(place for place, (a, b) in enumerate(pairs) if a != b)
            self.holes.append(last_byte - 31)

    def fill(self, values: Sequence[int]) -> bytes:
        data = self.blank
        for hole, value in zip(self.holes, values, strict=True):
            data = data[:hole] + word(value) + data[hole + 32 :]
        return data


def signature_places(call: Call, encode: Callable[[Call], bytes]) -> SignaturePlaces:
    """They are where the call's data changes when one part of its signature does."""
    blank = encode(call.signed_with(PLACEHOLDER))

    def places(start: int) -> tuple[int, ...]:
        other = PLACEHOLDER[:start] + bytes([PLACEHOLDER[start] + 1]) + PLACEHOLDER[start + 1 :]
        pairs = zip(blank, encode(call.signed_with(other)), strict=True)
        return tuple(place for place, (a, b) in enumerate(pairs) if a != b)

    return SignaturePlaces(r=places(0), s=places(32), v=places(64))


@dataclass(frozen=True)
class ValuePlace:
    """Which word of a function's result holds the value."""

    word: int = 0
    signed: bool = False

    def value_in(self, outcome: Outcome) -> int | None:
        """None if the call failed or returned too little."""
        ok, data = outcome
        start = 32 * self.word
        if not ok or len(data) < start + 32:
            return None
        return int.from_bytes(data[start : start + 32], signed=self.signed)


UPDATED_AT = ValuePlace(word=3)
"""Within `ROUND_DATA`."""


def value_place(function: Entry, index: object = None) -> ValuePlace:
    """`index` is a returned value's name or its place from 0. It may be None if all is plain."""
    words = result_words(function)
    returns = f"{function.signature} returns ({', '.join(words)})"
    first_word = 0
    if len(words) == 1 and words[0].endswith("[]"):
        # The items of a lone array follow its offset and its length.
        first_word, words = 2, [words[0].removesuffix("[]")] * _MOST_WORDS
    usable = [place for place, kind in enumerate(words) if integer_range(kind) or kind == "bytes32"]
    names = list(function.output_names) if len(words) == len(function.outputs) else []
    if not usable:
        raise InputError(f"{returns}, in which there is no number to read")
    if index is None and tuple(words) == ROUND_DATA:
        index = 1
    elif index is None and len(usable) == 1:
        index = usable[0]
    elif isinstance(index, str) and index and index in names:
        index = names.index(index)
    if type(index) is not int or index not in usable or first_word + index >= _MOST_WORDS:
        raise InputError(f"{returns}; set read_index to the value's name, or its place from 0")
    return ValuePlace(first_word + index, words[index].startswith("int"))


def result_words(function: Entry) -> list[str]:
    return [each for kind in function.outputs for each in head_words(parse(kind))]


def head_words(kind: ABIType) -> list[str]:
    """The type of each word that it takes at the head of an encoding."""
    if kind.is_dynamic:
        return [kind.to_type_str()]
    if kind.arrlist:
        return head_words(kind.item_type) * min(int(kind.arrlist[-1][0]), _MOST_WORDS + 1)
    if isinstance(kind, TupleType):
        return [each for part in kind.components for each in head_words(part)]
    return [kind.to_type_str()]
