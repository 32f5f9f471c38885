"""How far each conditional jump of a call was from going its other way."""

from collections.abc import Iterable

from oracle_model.chain.tracing import Frame

_COMPARISONS = ("LT", "GT", "SLT", "SGT", "EQ", "SUB", "XOR")
"""A compiler tests for equality with the last two as well."""
_LOOK_BACK = 12


def distances(frames: Iterable[Frame], jumps: set[int]) -> dict[int, int]:
    """For each of these jumps that ran, the difference that it tested the last time."""
    found = {}
    for frame in frames:
        for index, each in enumerate(frame):
            if each.pc in jumps:
                found[each.pc] = _difference(frame, index)
    return found


def _difference(frame: Frame, jump: int) -> int:
    """Of the two sides of the last comparison, or else the number that is tested for zero."""
    tested = frame[jump].top(2)[1]
    for each in reversed(frame[max(jump - _LOOK_BACK, 0) : jump]):
        if each.op in _COMPARISONS:
            left, right = map(_signed, each.top(2))
            return left - right
        if each.op == "ISZERO":
            tested = each.top(1)[0]
        elif not each.op.startswith(("PUSH", "DUP", "SWAP", "POP", "JUMP")):
            break
    return _signed(tested)


def _signed(word: int) -> int:
    return word - 2**256 if word >= 2**255 else word
