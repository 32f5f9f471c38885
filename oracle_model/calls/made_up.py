"""Making up the arguments or the results of any function, one single value at a time."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.calls.arguments import Time, leaves
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, Parameter, integer_range

_LONGEST_ARRAY = 256
_NO_NAME = Parameter("", "")

Choose = Callable[[str, Parameter], Any]
"""Gives a value for a type that is no array and no struct, and for the parameter that has it."""


def made_up(
    kinds: Sequence[str], parameters: Sequence[Parameter], choose: Choose, *, length: int = 1
) -> tuple[Any, ...]:
    """A value of each type, with a tuple for an array or a struct.

    An array of no fixed length has `length` items. Raises InputError for an impossible type.
    """

    def value(kind: ABIType, parameter: Parameter) -> Any:
        if kind.arrlist:
            count = int(kind.arrlist[-1][0]) if kind.arrlist[-1] else length
            if count > _LONGEST_ARRAY:
                raise InputError(f"an array of {count} items is too long to make up")
            return tuple(value(kind.item_type, parameter) for _ in range(count))
        if isinstance(kind, TupleType):
            return values(kind.components, parameter.fields)
        return choose(kind.to_type_str(), parameter)

    def values(parts: Sequence[ABIType], named: Sequence[Parameter]) -> tuple[Any, ...]:
        return tuple(map(value, parts, named or [_NO_NAME] * len(parts)))

    try:
        return values([parse(kind) for kind in kinds], parameters)
    except ParseError:
        raise InputError(f"({','.join(kinds)}) has a type that the ABI does not define") from None


def single_types(function: Entry, *, length: int = 1) -> list[str]:
    """The type of each single value among a function's arguments, in order."""
    return list(leaves(made_up(function.inputs, (), lambda kind, _: kind, length=length)))


@dataclass(frozen=True, kw_only=True)
class ArgumentChoice:
    """Values by type. The numbers and the addresses are each used in turn, again and again."""

    numbers: Sequence[object]
    addresses: Sequence[object]
    flag: bool
    data: int | None = None
    """What bytes hold, if that is not the first number. They are never empty."""
    known: Mapping[str, object] = field(default_factory=dict)
    """Values to use for parameters of a given type, such as the token that the read asks about."""
    length: int = 1

    def arguments_for(self, function: Entry) -> tuple[object, ...] | None:
        """None if there is no value for one of its parameters."""
        numbers, addresses = cycle(self.numbers), cycle(self.addresses)

        def choose(kind: str, _: Parameter) -> object:
            if kind in self.known:
                return self.known[kind]
            if allowed := integer_range(kind):
                return _within(next(numbers), allowed)
            if kind == "address":
                return next(addresses, None)
            if kind.startswith("bytes"):
                size = int(kind.removeprefix("bytes") or 32)
                return (self._data % 256**size).to_bytes(size)
            return {"bool": self.flag, "string": ""}.get(kind)

        try:
            args = made_up(function.inputs, (), choose, length=self.length)
        except InputError:
            return None
        return None if None in leaves(args) else args

    @property
    def _data(self) -> int:
        if self.data is not None:
            return self.data
        return next(number for number in self.numbers if isinstance(number, int))


def _within(number: object, allowed: range) -> object:
    if isinstance(number, Time) and 2**32 - 1 not in allowed:
        return 1
    return min(number, allowed[-1]) if isinstance(number, int) else number
