"""Arguments with which a stranger may get a pool's or a vault's function to work."""

from collections.abc import Sequence
from itertools import chain, permutations, product

from oracle_model.calls.arguments import with_leaves
from oracle_model.calls.made_up import ArgumentChoice, single_types
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, integer_range

AMOUNT = "the amount"
"""Stands in the arguments for the amount of money, which is filled in later."""
_LEAST_AMOUNT_BITS = 64
_MOST_VALUES = 40


def argument_patterns(
    function: Entry, stranger: bytes, tokens: Sequence[bytes]
) -> list[tuple[object, ...]]:
    """Argument lists to try for a function, the likeliest first.

    The first has one amount, no slippage limit, and the stranger as each address.
    """
    length = max(len(tokens), 1)
    try:
        kinds = single_types(function, length=length)
    except InputError:
        return []
    if len(kinds) > _MOST_VALUES:
        return []
    numbers = _numbers([allowed for each in kinds if (allowed := integer_range(each))])
    addresses = _addresses(kinds.count("address"), stranger, tokens)
    flags = (True, False) if "bool" in kinds else (True,)
    # Sorting by the sum of the ranks varies every kind of argument early, not one at a time.
    ranked = product(enumerate(numbers), enumerate(addresses), enumerate(flags))
    patterns = []
    for (_, integers), (_, places), (_, flag) in sorted(ranked, key=_sum_of_ranks):
        # Data that is not empty asks for a callback.
        choice = ArgumentChoice(
            numbers=integers, addresses=places, flag=flag, data=0, length=length
        )
        patterns.append(choice.arguments_for(function))
    return [pattern for pattern in patterns if pattern is not None]


def _sum_of_ranks(ranked: Sequence[tuple[int, object]]) -> int:
    return sum(rank for rank, _ in ranked)


def with_amount(pattern: tuple[object, ...], amount: int) -> tuple[object, ...]:
    filled: tuple[object, ...] = with_leaves(pattern, lambda e: amount if e is AMOUNT else e)
    return filled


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
