"""Arguments for a function that the target says nothing about."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import cycle

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.calls.arguments import Time, leaves
from oracle_model.toolchain.abi import Entry, integer_range

_LONGEST_ARRAY = 256


@dataclass(frozen=True, kw_only=True)
class ArgumentChoice:
    numbers: Sequence[int | Time]
    """The values for integer parameters, used in turn and repeated as needed."""
    address: object
    flag: bool
    known: Mapping[str, object] = field(default_factory=dict)
    """Values to use for parameters of a given type, such as the token that the read asks about."""


def made_up_arguments(function: Entry, choice: ArgumentChoice) -> tuple[object, ...] | None:
    """Arguments for `function` as chosen, or None if a parameter's type is unsupported."""
    try:
        kinds = [parse(each) for each in function.inputs]
    except ParseError:
        return None
    numbers = cycle(choice.numbers)
    args = tuple(_argument(kind, choice, numbers) for kind in kinds)
    return None if None in leaves(args) else args


def _argument(kind: ABIType, choice: ArgumentChoice, numbers: Iterator[int | Time]) -> object:
    if kind.arrlist:
        length = int(kind.arrlist[-1][0]) if kind.arrlist[-1] else 1
        if length > _LONGEST_ARRAY:
            return None
        return (_argument(kind.item_type, choice, numbers),) * length
    if isinstance(kind, TupleType):
        return tuple(_argument(each, choice, numbers) for each in kind.components)
    name = kind.to_type_str()
    if name in choice.known:
        return choice.known[name]
    if allowed := integer_range(name):
        number = next(numbers)
        if isinstance(number, Time):
            return number if 2**32 - 1 in allowed else 1
        return min(number, allowed[-1])
    if name.startswith("bytes"):
        size = int(name.removeprefix("bytes") or 32)
        first = next(each for each in choice.numbers if isinstance(each, int))
        return (first % 256**size).to_bytes(size)
    return {"address": choice.address, "bool": choice.flag, "string": ""}.get(name)
