"""One contract's deployed code, and what has been seen to run of it."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from oracle_model.chain import bytecode
from oracle_model.chain.bytecode import ENDS, JUMP, JUMPDEST, JUMPI, Instruction
from oracle_model.chain.source_maps import SourceMap, Span
from oracle_model.chain.tracing import Frame
from oracle_model.verify.reach.results import FileReach, Reach, Share

_NAMES = {
    "JUMP": JUMP,
    "JUMPI": JUMPI,
    "JUMPDEST": JUMPDEST,
    "STOP": 0,
    "RETURN": 0xF3,
    "REVERT": 0xFD,
}
"""Enough instructions to tell one contract's frames from another's."""
_PUSH32 = 0x7F
_SHUFFLES = frozenset((JUMP, JUMPDEST, 0x50, *range(0x5F, 0xA0)))
"""POP, PUSH, DUP and SWAP too. An optimizer moves these out of the statements that they are for."""


class Way(NamedTuple):
    """One of the two ways of a conditional jump."""

    jump: int
    taken: bool


class WatchedCode:
    def __init__(self, code: bytes, source_map: SourceMap | None) -> None:
        self.code, self._map = code, source_map
        self._spans: dict[int, Span] = {}
        if source_map:
            mapped = list(zip(bytecode.decoded(code), source_map.spans(), strict=False))
            self._spans = {each.place: span for each, span in mapped}
            instructions = [each for each, _ in mapped]
        else:
            instructions = list(bytecode.runnable(code))
        self._instructions = instructions
        self._index = {each.place: index for index, each in enumerate(instructions)}
        self.ran: set[int] = set()
        self.ways: set[Way] = set()
        self._conditions = self._find_conditions()

    def own(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        """The frames that ran this code. A trace does not say, but their jumps fit no other."""
        code, size = self.code, len(self.code)
        for frame in frames:
            named = (each for each in frame if each.op in _NAMES)
            if all(each.pc < size and code[each.pc] == _NAMES[each.op] for each in named):
                yield frame

    def record(self, frames: Iterable[Frame]) -> set[Way]:
        """Take note of what ran. Returns the ways that are new."""
        ways = set()
        for frame in self.own(frames):
            self.ran.update(each.pc for each in frame)
            ways |= {Way(a.pc, b.pc != a.pc + 1) for a, b in pairwise(frame) if a.op == "JUMPI"}
        ways -= self.ways
        self.ways |= ways
        return ways

    def record_way(self, way: Way) -> None:
        """Take note of a way that was not traced, and of the code that must follow it."""
        self.ways.add(way)
        self.ran.update(each.place for each in self._sure_to_follow(way))

    def open_ways(self) -> list[Way]:
        """The other way of each jump that has only gone one, the source's own conditions first."""
        others = {Way(jump, not taken) for jump, taken in self.ways} - self.ways
        return sorted(others, key=lambda way: (not self.is_condition(way), way))

    def is_condition(self, way: Way) -> bool:
        return self._map is None or self._spans.get(way.jump) in self._conditions

    def entry_of(self, way: Way) -> range:
        """The bytes that a way starts with, as far as no other code jumps into them."""
        place = self._destination(way)
        if place is None or place in self.ran:
            return range(0)
        start = place + (self.code[place] == JUMPDEST)
        later = self._instructions[self._index[place] + 1 : self._index[place] + 8]
        stops = (each.place for each in later if each.opcode == JUMPDEST)
        # The constructor writes each immutable into a PUSH32, and would overwrite what is there.
        immutables = (
            e.place for e in (self._instructions[self._index[place]], *later) if e.opcode == _PUSH32
        )
        return range(
            start, min(*stops, *immutables, later[-1].place if later else start, len(self.code))
        )

    def reach(self, uncalled: tuple[str, ...]) -> Reach:
        instructions = Share(len(self.ran & self._index.keys()), len(self._index))
        gone = {span: max(map(self._ways_gone, jumps)) for span, jumps in self._conditions.items()}
        branches = Share(sum(gone.values()), 2 * len(gone))
        files = tuple(self._files(gone))
        ran, missed = sum(len(each.ran) for each in files), sum(len(each.missed) for each in files)
        return Reach(
            instructions=instructions,
            branches=branches,
            lines=Share(ran, ran + missed) if files else None,
            files=files,
            uncalled=uncalled,
        )

    def _ways_gone(self, jump: int) -> int:
        return (Way(jump, True) in self.ways) + (Way(jump, False) in self.ways)

    def _find_conditions(self) -> dict[Span, list[int]]:
        """The jumps of each condition. Inlining makes several of one."""
        jumps = [each.place for each in self._instructions if each.opcode == JUMPI]
        if self._map is None:
            return {Span(place, 0, -1): [place] for place in jumps}
        branches = {span for file in self._map.files.values() for span in file.branches}
        conditions = defaultdict(list)
        for place in jumps:
            if self._spans[place] in branches:
                conditions[self._spans[place]].append(place)
        return dict(conditions)

    def _destination(self, way: Way) -> int | None:
        place = way.jump + 1
        if way.taken:
            before = self._instructions[self._index.get(way.jump, 1) - 1]
            place = -1 if before.pushed is None else before.pushed
        return place if place in self._index else None

    def _sure_to_follow(self, way: Way) -> Iterator[Instruction]:
        place, seen = self._destination(way), set()
        while place is not None and place not in seen:
            seen.add(place)
            index, place = self._index[place], None
            for number, each in enumerate(self._instructions[index:], index):
                yield each
                if each.opcode == JUMP and self._instructions[number - 1].pushed in self._index:
                    place = self._instructions[number - 1].pushed
                if each.opcode == JUMPI or each.opcode in ENDS:
                    break

    def _files(self, gone: dict[Span, int]) -> Iterator[FileReach]:
        if self._map is None:
            return
        for id_, file in self._map.files.items():
            ran: set[int] = set()
            missed: set[int] = set()
            for statement, instructions in self._by_statement(id_, file.statements).items():
                telling = [each for each in instructions if each.opcode not in _SHUFFLES]
                has_run = any(each.place in self.ran for each in telling or instructions)
                (ran if has_run else missed).add(file.line_of(statement))
            one_way = (span for span, count in gone.items() if span.file == id_ and count == 1)
            if ran or missed:
                yield FileReach(
                    name=file.name,
                    lines=tuple(each.rstrip("\r") for each in file.text.decode().split("\n")),
                    ran=frozenset(ran - missed),
                    missed=frozenset(missed),
                    one_way=frozenset(map(file.line_of, one_way)),
                )

    def _by_statement(self, file: int, statements: Iterable[Span]) -> dict[Span, list[Instruction]]:
        """Each instruction of a file, under the innermost statement that holds it."""
        ordered = sorted(statements, key=lambda span: (span.start, -span.length))
        starts = [each.start for each in ordered]
        owners: dict[Span, Span | None] = {}
        found = defaultdict(list)
        for instruction in self._instructions:
            span = self._spans[instruction.place]
            if span.file != file:
                continue
            if span not in owners:
                around = reversed(ordered[: bisect_right(starts, span.start)])
                end = span.start + span.length
                owners[span] = next((s for s in around if s.start + s.length >= end), None)
            if owner := owners[span]:
                found[owner].append(instruction)
        return found
