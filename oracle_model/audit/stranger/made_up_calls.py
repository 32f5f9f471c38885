"""Arguments with which a stranger may get a pool's or a vault's function to work."""

from collections.abc import Sequence
from itertools import chain, permutations, product

from eth_abi.exceptions import ParseError
from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.calls.arguments import leaves, with_leaves
from oracle_model.toolchain.abi import Entry, integer_range

AMOUNT = "the amount"
"""Stands in the arguments for the amount of money, which is filled in later."""
_LEAST_AMOUNT_BITS = 64
_LONGEST_ARRAY = 8


def argument_patterns(
    function: Entry, stranger: bytes, tokens: Sequence[bytes]
) -> list[tuple[object, ...]]:
    """Argument lists to try for a function, the likeliest first.

    The first has one amount, no slippage limit, and the stranger as each address.
    """
    try:
        shape = tuple(_shape(parse(each), max(len(tokens), 1)) for each in function.inputs)
    except (ParseError, ValueError):
        return []
    kinds = list(leaves(shape))
    numbers = _numbers([allowed for each in kinds if (allowed := integer_range(each))])
    addresses = _addresses(kinds.count("address"), stranger, tokens)
    flags = (True, False) if "bool" in kinds else (True,)
    # Sorting by the sum of the ranks varies every kind of argument early, not one at a time.
    ranked = product(enumerate(numbers), enumerate(addresses), enumerate(flags))
    choices = sorted(ranked, key=lambda each: sum(rank for rank, _ in each))
    return [
        _filled(shape, integers, places, flag) for (_, integers), (_, places), (_, flag) in choices
    ]


def with_amount(pattern: tuple[object, ...], amount: int) -> tuple[object, ...]:
    filled: tuple[object, ...] = with_leaves(pattern, lambda e: amount if e is AMOUNT else e)
    return filled


def _shape(kind: ABIType, length: int) -> object:
    """The type's name, or for a list or a struct a tuple of those of its parts."""
    if kind.arrlist:
        fixed = kind.arrlist[-1]
        if fixed and int(fixed[0]) > _LONGEST_ARRAY:
            raise ValueError(kind)
        return (_shape(kind.item_type, length),) * (int(fixed[0]) if fixed else length)
    if isinstance(kind, TupleType):
        return tuple(_shape(each, length) for each in kind.components)
    return kind.to_type_str()


def _numbers(ranges: Sequence[range]) -> list[tuple[object, ...]]:
    """Patterns for the integer parameters: amounts, with maybe a coin's index and a deadline."""
    wide = [place for place, each in enumerate(ranges) if each.stop >= 2**_LEAST_AMOUNT_BITS]
    groups = [*([each] for each in wide), wide[:2], wide]
    patterns = []
    for index, has_deadline, group in product((None, 0, 1), (False, True), groups):
        others = [place for place in range(len(ranges)) if place not in group]
        values: list[object] = [AMOUNT if place in group else 0 for place in range(len(ranges))]
        if index is not None and index < len(others):
            values[others[index]] = 1
        if has_deadline and others:
            values[others[-1]] = ranges[others[-1]][-1]
        patterns.append(tuple(values))
    for other, group in product((0, 1), ([], *groups)):
        patterns.append(tuple(AMOUNT if place in group else other for place in range(len(ranges))))
    return list(dict.fromkeys(patterns))


def _addresses(count: int, stranger: bytes, tokens: Sequence[bytes]) -> list[tuple[bytes, ...]]:
    patterns = [(stranger,) * count]
    for run in chain(permutations(tokens[:3], 2), permutations(tokens[:3], 1)):
        for start in range(count - len(run) + 1):
            patterns.append((*[stranger] * start, *run, *[stranger] * (count - start - len(run))))
    return patterns


def _filled(
    shape: object, numbers: Sequence[object], addresses: Sequence[bytes], flag: bool
) -> tuple[object, ...]:
    integers, places = iter(numbers), iter(addresses)

    def value(kind: str) -> object:
        if integer_range(kind):
            return next(integers)
        if kind == "address":
            return next(places)
        if kind.startswith("bytes"):  # data that is not empty asks for a callback
            return bytes(int(kind.removeprefix("bytes") or 32))
        return flag if kind == "bool" else ""

    filled: tuple[object, ...] = with_leaves(shape, value)
    return filled
