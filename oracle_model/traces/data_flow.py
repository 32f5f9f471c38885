"""Which lines compute a value: the instructions of traced calls, run again on sets of lines.

Each word of the stack, the memory and the storage stands for the lines that its value came through.
Only data is followed, so a condition or an index that merely chose the value is left out.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Generic, NamedTuple, TypeVar

from oracle_model.chain.tracing import Executed, TracedCall

Line = TypeVar("Line")

_ARITHMETIC = frozenset(
    (
        *("ADD", "SUB", "MUL", "DIV", "SDIV", "MOD", "SMOD", "EXP", "ADDMOD", "MULMOD"),
        *("SHL", "SHR", "SAR"),
    )
)
_OPERANDS = {
    **dict.fromkeys(_ARITHMETIC, 2),
    **dict.fromkeys(("LT", "GT", "SLT", "SGT", "EQ", "AND", "OR", "XOR", "BYTE"), 2),
    **dict.fromkeys(("SIGNEXTEND", "KECCAK256", "SHA3"), 2),
    **dict.fromkeys(("ADDMOD", "MULMOD", "CREATE"), 3),
    **dict.fromkeys(("ISZERO", "NOT", "CLZ", "BALANCE", "EXTCODESIZE", "EXTCODEHASH"), 1),
    **dict.fromkeys(("BLOCKHASH", "BLOBHASH"), 1),
    "CREATE2": 4,
}
"""How many words an instruction takes, of those that give one. The others take none."""
_TAKEN_FOR_NO_RESULT = {
    **dict.fromkeys(("STOP", "JUMPDEST", "INVALID"), 0),
    **dict.fromkeys(("POP", "JUMP", "SELFDESTRUCT"), 1),
    **dict.fromkeys(("JUMPI", "MSTORE8", "REVERT"), 2),
    **{f"LOG{topics}": 2 + topics for topics in range(5)},
    "EXTCODECOPY": 4,
}
_CALL_OPERANDS = {"CALL": 7, "CALLCODE": 7, "STATICCALL": 6, "DELEGATECALL": 6}
_MOST_BYTES = 4_096
"""Of a longer copy in memory, only the start is followed."""


class Use(NamedTuple):
    """One instruction's part in a value, in one of the traced calls."""

    call: int
    place: int
    """The program counter of the statement's last own instruction. Helpers are shared."""
    line: object
    computes: bool


Uses = frozenset[Use]
_NONE: Uses = frozenset()
_Memory = dict[int, Uses]
"""By the offset of each byte."""


class LineUse(NamedTuple, Generic[Line]):
    line: Line
    operations: int
    """How many of its arithmetic operations went into the value."""
    is_in_last_call: bool


@dataclass
class _Frame:
    address: int
    """Whose storage it has."""
    calldata: _Memory
    stack: list[Uses] = field(default_factory=list)
    memory: _Memory = field(default_factory=dict)
    returned: _Memory = field(default_factory=dict)
    """What its last call gave back."""
    output: _Memory = field(default_factory=dict)
    statement: tuple[int, object] | None = None
    """The place and the line of the statement that is running."""
    waits_for: tuple[int, int] | None = None
    """The offset and the size in its memory for the answer to the call that it is making."""


def lines_behind(
    calls: Sequence[TracedCall], word: int, line_of: Callable[[Executed], Line | bool]
) -> list[LineUse[Line]]:
    """The lines that one word of the last call's result came through, in the order of their turns.

    `line_of` gives an instruction's line, or False if its statement must not count, or True if it
    belongs to no statement, as in a helper that works for the statement before it.
    """
    flow, output = _Flow(line_of), {}
    for number, call in enumerate(calls):
        output = flow.run(number, call)
    uses = _within(output, 32 * word, 32)
    found = []
    for line in flow.turns:
        if own := [use for use in uses if use.line == line]:
            operations = len({use.place for use in own if use.computes})
            found.append(LineUse(line, operations, any(use.call == len(calls) - 1 for use in own)))
    return found


class _Flow(Generic[Line]):
    def __init__(self, line_of: Callable[[Executed], Line | bool]) -> None:
        self._line_of, self._call = line_of, 0
        self._storage: dict[tuple[int, str, int], Uses] = {}
        self.turns: dict[Line, None] = {}
        """Each line that has run, with the latest last."""

    def run(self, number: int, call: TracedCall) -> _Memory:
        self._call, stored = number, dict(self._storage)
        argument = frozenset([Use(number, -1, None, False)])
        calldata = dict.fromkeys(range(4, min(len(call.transaction.data), _MOST_BYTES)), argument)
        frames = [_Frame(int.from_bytes(call.tree.to), calldata)]
        callee = frames[0]
        for instruction in call.instructions:
            if instruction.depth > len(frames):
                frames.append(callee)
            elif frames[instruction.depth - 1].waits_for:
                # A precompile runs no instruction, and its answer comes from what it was given.
                has_run = instruction.depth < len(frames)
                answer = frames[instruction.depth].output if has_run else callee.calldata
                del frames[instruction.depth :]
                self._receive(frames[-1], answer)
            else:
                del frames[instruction.depth :]
            callee = self._step(frames[-1], instruction) or callee
        if not call.tree.ok:
            self._storage = stored
        return frames[0].output

    def _step(self, frame: _Frame, instruction: Executed) -> _Frame | None:
        """Run one instruction. If it is a call, return the frame that it opens."""
        op, stack, line = instruction.op, frame.stack, self._line_of(instruction)
        if line is False:
            frame.statement = None
        elif line is not True:
            frame.statement = instruction.pc, line
            self.turns.pop(line, None)
            self.turns[line] = None

        if op.startswith("DUP"):
            uses = stack[-int(op[3:])]
            stack.append(uses if line is True else self._carried(frame, uses))
        elif op.startswith("SWAP"):
            other = -1 - int(op[4:])
            stack[-1], stack[other] = stack[other], stack[-1]
        elif op in _CALL_OPERANDS:
            return self._open_call(frame, instruction)
        elif op in _TAKEN_FOR_NO_RESULT:
            _pop(stack, _TAKEN_FOR_NO_RESULT[op])
        elif op in ("SLOAD", "TLOAD", "SSTORE", "TSTORE"):
            self._use_storage(frame, instruction)
        elif not self._use_memory(frame, instruction):
            uses = _NONE.union(*_pop(stack, _OPERANDS.get(op, 0)))
            if op in _ARITHMETIC and not _only_packs(instruction):
                uses |= self._use(frame, computes=True)
            stack.append(uses)
            if op.startswith("CREATE"):
                return _Frame(0, {})
        return None

    def _use_storage(self, frame: _Frame, instruction: Executed) -> None:
        key = frame.address, instruction.op[0], instruction.top(1)[0]
        before = self._storage.get(key, _NONE)
        if instruction.op.endswith("LOAD"):
            frame.stack[-1] = before | self._use(frame)
            return
        _, uses = _pop(frame.stack, 2)
        # To write a time into a shared slot is no part of the price that lies beside it.
        line = frame.statement[1] if frame.statement else None
        is_news = any(use.line != line or use.computes for use in uses - before)
        self._storage[key] = self._carried(frame, uses) if is_news else uses & before

    def _use_memory(self, frame: _Frame, instruction: Executed) -> bool:
        """Returns False if the instruction has nothing to do with memory."""
        op, stack = instruction.op, frame.stack
        copied = {
            "CALLDATACOPY": frame.calldata,
            "RETURNDATACOPY": frame.returned,
            "MCOPY": frame.memory,
            "CODECOPY": {},
        }
        if op in ("MLOAD", "CALLDATALOAD"):
            source = frame.memory if op == "MLOAD" else frame.calldata
            stack[-1] = self._carried(frame, _within(source, instruction.top(1)[0], 32))
        elif op == "MSTORE":
            start, (_, uses) = instruction.top(1)[0], _pop(stack, 2)
            frame.memory.update(dict.fromkeys(range(start, start + 32), uses))
        elif op in copied:
            to, start, size = instruction.top(3)
            _write(frame.memory, to, size, _slice(copied[op], start, size))
            _pop(stack, 3)
        elif op == "RETURN":
            frame.output = _slice(frame.memory, *instruction.top(2))
            _pop(stack, 2)
        else:
            return False
        return True

    def _open_call(self, frame: _Frame, instruction: Executed) -> _Frame:
        count = _CALL_OPERANDS[instruction.op]
        _, to, *_, start, size, answer_start, answer_size = instruction.top(count)
        _pop(frame.stack, count)
        frame.stack.append(_NONE)
        frame.waits_for = answer_start, answer_size
        keeps_storage = instruction.op in ("DELEGATECALL", "CALLCODE")
        return _Frame(frame.address if keeps_storage else to, _slice(frame.memory, start, size))

    def _receive(self, frame: _Frame, answer: _Memory) -> None:
        assert frame.waits_for is not None
        fetch = self._use(frame)
        frame.returned = {offset: uses | fetch for offset, uses in answer.items()}
        _write(frame.memory, *frame.waits_for, frame.returned)
        frame.waits_for = None

    def _use(self, frame: _Frame, *, computes: bool = False) -> Uses:
        if frame.statement is None:
            return _NONE
        place, line = frame.statement
        return frozenset([Use(self._call, place if computes else 0, line, computes)])

    def _carried(self, frame: _Frame, uses: Uses) -> Uses:
        """A line that passes a value on has a part in it. One that passes a constant has none."""
        return uses | self._use(frame) if uses else uses


def _only_packs(instruction: Executed) -> bool:
    """Whether it shifts by whole bytes, as the compiler does to share a slot between variables."""
    first, second = instruction.top(2)
    if instruction.op in ("SHL", "SHR"):
        return first % 8 == 0
    if instruction.op == "EXP":
        return first == 256
    factors = {"MUL": (first, second), "DIV": (second,)}.get(instruction.op, ())
    return any(factor.bit_count() == 1 and factor.bit_length() % 8 == 1 for factor in factors)


def _pop(stack: list[Uses], count: int) -> list[Uses]:
    """The topmost first."""
    return [stack.pop() for _ in range(count)]


def _slice(memory: _Memory, start: int, size: int) -> _Memory:
    return {offset: memory.get(start + offset, _NONE) for offset in range(min(size, _MOST_BYTES))}


def _write(memory: _Memory, start: int, size: int, content: _Memory) -> None:
    memory.update((start + offset, uses) for offset, uses in content.items() if offset < size)


def _within(memory: _Memory, start: int, size: int) -> Uses:
    parts: Iterable[Uses] = {memory.get(offset, _NONE) for offset in range(start, start + size)}
    return _NONE.union(*parts)
