"""One contract's runtime bytecode, and which of its instructions and branches have run."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from oracle_model.chain.tracing import Frame
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.bytecode import ENDS, JUMP, JUMPDEST, JUMPI, Instruction
from oracle_model.toolchain.source_maps import SourceMap, Span
from oracle_model.traces.mapped_code import SHUFFLES, MappedCode
from oracle_model.verify.reach.results import FileReach, Reach, Share

_CARRYING = ("JUMP", "ISZERO", "PUSH", "DUP", "SWAP")
"""The opcodes that only carry one JUMPI's condition on to the next JUMPI."""
_LOOK_BACK = 12


class Branch(NamedTuple):
    """One branch of a JUMPI: its program counter, and whether it jumped."""

    jump: int
    taken: bool


class WatchedCode(MappedCode):
    def __init__(self, code: bytes, source_map: SourceMap | None) -> None:
        super().__init__(code, source_map)
        if source_map:
            instructions = [each for each in bytecode.decoded(code) if each.place in self._spans]
        else:
            instructions = list(bytecode.runnable(code))
        self._instructions = instructions
        self._index = {each.place: index for index, each in enumerate(instructions)}
        self.ran: set[int] = set()
        self.branches_taken: set[Branch] = set()
        self._decided: set[Branch] = set()
        """Those, less the jumps that only pass on the result of a short-circuited && or ||."""
        files = source_map.files.values() if source_map else ()
        self._joins = {span for file in files for span in file.joins}
        self._conditions = self._find_conditions()

    def record(self, frames: Iterable[Frame]) -> bool:
        """Record the instructions and branches that ran. Returns whether any branch was new."""
        known = len(self.branches_taken)
        for frame in self.own(frames):
            self.ran.update(each.pc for each in frame)
            is_settled = False
            for each, following in pairwise(frame):
                if each.op == "JUMPI":
                    branch = Branch(each.pc, following.pc != each.pc + 1)
                    self.branches_taken.add(branch)
                    if not is_settled:
                        self._decided.add(branch)
                    is_settled = self._spans.get(each.pc) in self._joins
                elif is_settled:
                    is_settled = each.op.startswith(_CARRYING)
        return len(self.branches_taken) > known

    def record_branch(self, branch: Branch) -> None:
        """Record a branch that a trap revealed, and the code that is certain to run after it."""
        if branch not in self.branches_taken:
            self._decided.add(branch)
        self.branches_taken.add(branch)
        self.ran.update(each.place for each in self._sure_to_follow(branch))

    def open_branches(self) -> list[Branch]:
        """The untaken branch of each JUMPI that has run, with the source's own conditions first."""
        others = {
            Branch(jump, not taken) for jump, taken in self.branches_taken
        } - self.branches_taken
        own = {jump for jumps in self._conditions.values() for jump in jumps}
        return sorted(others, key=lambda branch: (branch.jump not in own, branch))

    def entry_of(self, branch: Branch, size: int) -> range:
        """Where a trap of `size` bytes can go: the offsets of the first instructions of a branch.

        Empty if the destination is unknown or has run, or if other code can jump into those bytes.
        """
        place = self._destination(branch)
        if place is None or place in self.ran:
            return range(0)
        start = place + (self.code[place] == JUMPDEST)
        for each in self._instructions[self._index[place] :][: size + 2]:
            if each.place >= start + size:
                return range(start, each.place)
            if each.place >= start and each.opcode == JUMPDEST:
                break
        return range(0)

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
            unmapped=self._count_unmapped(),
        )

    def _ways_gone(self, jump: int) -> int:
        return (Branch(jump, True) in self._decided) + (Branch(jump, False) in self._decided)

    def _find_conditions(self) -> dict[Span, list[int]]:
        """The JUMPIs of each condition in the source. An inlined condition has several."""
        jumps = [each.place for each in self._instructions if each.opcode == JUMPI]
        if self._map is None:
            return {Span(place, 0, -1): [place] for place in jumps}
        conditions = defaultdict(list)
        for place in jumps:
            if span := self._condition_of(self._map, place):
                conditions[span].append(place)
        return dict(conditions)

    def _condition_of(self, source_map: SourceMap, jump: int) -> Span | None:
        span = self._spans[jump]
        file = source_map.files.get(span.file)
        if file and span in file.branches:
            return span
        if file and any(each.holds(span) for each in file.statements):
            # With via-IR, the source map gives the jump of `a ? b : c` the span of `a`.
            return next(
                (
                    e
                    for e in file.branches
                    if e.start == span.start and e.holds(span) and e not in file.joins
                ),
                None,
            )
        # With via-IR, the jump of a require has the span of the whole contract, so the instructions
        # just before it must tell which require it is.
        index = self._index[jump]
        for earlier in reversed(self._instructions[max(index - _LOOK_BACK, 0) : index]):
            if earlier.opcode in ENDS:
                break
            span = self._spans[earlier.place]
            file = source_map.files.get(span.file)
            if file and any(each.holds(span) for each in file.statements):
                return next((each for each in file.checks if each.holds(span)), None)
        return None

    def _count_unmapped(self) -> int:
        """Conditions that have code, but no jump that the source map ties to them."""
        if self._map is None:
            return 0
        spans = set(self._spans.values())
        branches = (each for file in self._map.files.values() for each in file.branches)
        return sum(e not in self._conditions and any(map(e.holds, spans)) for e in branches)

    def _destination(self, branch: Branch) -> int | None:
        place = branch.jump + 1
        if branch.taken:
            before = self._instructions[self._index.get(branch.jump, 1) - 1]
            place = -1 if before.pushed is None else before.pushed
        return place if place in self._index else None

    def _sure_to_follow(self, branch: Branch) -> Iterator[Instruction]:
        place, seen = self._destination(branch), set()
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
                telling = [each for each in instructions if each.opcode not in SHUFFLES]
                has_run = any(each.place in self.ran for each in telling or instructions)
                (ran if has_run else missed).add(file.line_of(statement))
            met = (s for s, jumps in self._conditions.items() if not self.ran.isdisjoint(jumps))
            one_way = (span for span in met if span.file == id_ and gone[span] < 2)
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
                owners[span] = next((each for each in around if each.holds(span)), None)
            if owner := owners[span]:
                found[owner].append(instruction)
        return found
