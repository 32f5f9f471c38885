"""What each comparison in a call came to, and how far it was from the other result."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from oracle_model.chain.tracing import Executed, Frame

_OF_TWO = frozenset(("LT", "GT", "SLT", "SGT", "EQ", "XOR"))
"""Vyper tests for equality with the last."""
_COMPARING = _OF_TWO | {"ISZERO", "JUMPI", "MOD"}


class Comparison(NamedTuple):
    place: int
    holds: bool
    difference: int
    """Of its two sides. The result changes where this passes zero."""


def comparisons(frames: Iterable[Frame]) -> Iterator[Comparison]:
    return (_compared(each) for frame in frames for each in frame if each.op in _COMPARING)


def _compared(instruction: Executed) -> Comparison:
    name = instruction.op
    if name == "MOD":  # a remainder is compared with its modulus, at which it starts again
        number, modulus = instruction.top(2)
        remainder = number % (modulus or 1)
        return Comparison(instruction.pc, remainder == 0, remainder - modulus)
    if name in _OF_TWO:
        left, right = instruction.top(2)
    else:
        left, right = instruction.top(2 if name == "JUMPI" else 1)[-1], 0
    if name not in ("LT", "GT"):
        left, right = _signed(left), _signed(right)
    if name.endswith(("LT", "GT")):
        holds = left < right if name.endswith("LT") else left > right
    else:
        holds = left == right
    return Comparison(instruction.pc, holds, left - right)


def _signed(word: int) -> int:
    return word - 2**256 if word >= 2**255 else word
