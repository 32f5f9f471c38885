"""The result of each comparison in a traced call, and how far it was from flipping."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from oracle_model.chain.tracing import Executed, Frame

_OF_TWO = frozenset(("LT", "GT", "SLT", "SGT", "EQ", "XOR"))
"""The opcodes that compare two words. XOR is one, as Vyper tests for equality with it."""
_COMPARING = _OF_TWO | {"ISZERO", "JUMPI", "MOD"}


class Comparison(NamedTuple):
    place: int
    holds: bool
    difference: int
    """The left side less the right. The result flips where this crosses zero."""


def comparisons(frames: Iterable[Frame]) -> Iterator[Comparison]:
    return (_compared(each) for frame in frames for each in frame if each.op in _COMPARING)


def _compared(instruction: Executed) -> Comparison:
    name = instruction.op
    if name == "MOD":  # measure how far the remainder is from wrapping around to zero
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
