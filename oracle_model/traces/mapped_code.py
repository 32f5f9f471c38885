"""A contract's runtime code with its source map: which frames ran it, and on which lines."""

from collections.abc import Iterable, Iterator

from oracle_model.chain.tracing import Executed, Frame
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.bytecode import JUMP, JUMPDEST, JUMPI
from oracle_model.toolchain.source_maps import SourceFile, SourceMap

_NAMES = {
    "JUMP": JUMP,
    "JUMPI": JUMPI,
    "JUMPDEST": JUMPDEST,
    "STOP": 0,
    "RETURN": 0xF3,
    "REVERT": 0xFD,
}
"""The opcodes that are matched against the bytecode, to tell which contract a frame ran."""


SHUFFLES = frozenset((JUMP, JUMPDEST, 0x50, *range(0x5F, 0xA0)))
"""Jumps, POP, PUSH, DUP and SWAP. The optimizer moves these between statements.

So they are no evidence that the statement which the source map gives for them has run.
"""


class MappedCode:
    def __init__(self, code: bytes, source_map: SourceMap | None) -> None:
        self.code, self._map = code, source_map
        spans = source_map.spans() if source_map else []
        pairs = zip(bytecode.decoded(code), spans, strict=False)
        self._spans = {instruction.place: span for instruction, span in pairs}

    def own(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames that ran this bytecode.

        An opcode trace names no address, so a frame counts if its jumps and exits match the code.
        """
        code, size = self.code, len(self.code)
        for frame in frames:
            named = (each for each in frame if each.op in _NAMES)
            if all(each.pc < size and code[each.pc] == _NAMES[each.op] for each in named):
                yield frame

    def statement_at(
        self, instruction: Executed, *, is_optimized: bool = True
    ) -> tuple[SourceFile, int] | None:
        """The file and the line of an instruction, if it is surely part of a statement."""
        span = self._spans.get(instruction.pc)
        file = self._map.files.get(span.file) if self._map and span else None
        may_have_moved = is_optimized and span and self.code[instruction.pc] in SHUFFLES
        if file is None or span is None or may_have_moved:
            return None
        return (file, file.line_of(span)) if any(e.holds(span) for e in file.statements) else None

    def is_in_a_check(self, instruction: Executed) -> bool:
        """Whether the instruction is part of a `require` or an `assert`."""
        span = self._spans.get(instruction.pc)
        file = self._map.files.get(span.file) if self._map and span else None
        return bool(file and span and any(check.holds(span) for check in file.checks))
