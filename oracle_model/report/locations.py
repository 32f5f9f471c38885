"""The line of the client's source that a hazard or a finding is on, found by tracing its steps."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.audit.results import Line
from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.calls import from_hex
from oracle_model.chain.tracing import Frame, TracedCall, by_frame, tracing
from oracle_model.errors import ChainError, ChainLost, InputError
from oracle_model.files import read_text
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.code import MAX_SOURCE_BYTES
from oracle_model.toolchain.projects import SOLIDITY_MARKS
from oracle_model.toolchain.solidity import SoliditySource
from oracle_model.traces.runner import Batch
from oracle_model.traces.steps import Trace
from oracle_model.verify.reach.code import WatchedCode
from oracle_model.verify.reach.walk import deployed_code

_MOST_MINED, _MOST_TRACED = 400, 6
"""Of a longer trace only the end is run, and of any trace only the last blocks are traced."""
_CALLS = ("CALL", "STATICCALL")
_SETTINGS = ("decimals()", "token0()", "token1()", "asset()", "aggregator()", "fee()", "factory()")
"""A call of one of these is the last that is taken for the one that fetches a price."""
_VENDORED = {"lib", "node_modules", "dependencies"}
_ROOT_MARKS = (".git", *SOLIDITY_MARKS)


class Location(NamedTuple):
    file: Path
    line: int
    text: str


def locate(chain: Chain, trace: Trace, kind: Line) -> Location | None:
    """With no source map it is the line that declares the function, and with no source None."""
    code = trace.target.code
    if code and code.artifact.source_map and trace.steps and isinstance(chain, Anvil):
        try:
            if found := _traced(chain, replace(trace, steps=trace.steps[-_MOST_MINED:]), kind):
                return found
        except ChainLost:
            raise
        except (ChainError, InputError):
            pass  # the finding stands without its exact line
    return _declaration(trace, kind)


def _traced(chain: Anvil, trace: Trace, kind: Line) -> Location | None:
    target, batch = trace.target, Batch(chain, [trace])
    assert target.code is not None
    deployment, blocks = batch.deployments[0], batch.program.blocks
    with tracing(chain, batch.program) as tracer:
        code = WatchedCode(deployed_code(chain, deployment), target.code.artifact.source_map)
        for block in blocks[:-_MOST_TRACED]:
            tracer.mine(block)
        calls = [each for block in blocks[-_MOST_TRACED:] for each in tracer.trace_block(block)]
    calls = [each for each in calls if any(code.own(by_frame(each.instructions)))]
    if not calls:
        return None
    lines = _Lines(target, code)
    found = None
    if kind is Line.TAKES:
        found = lines.taking(calls, _suspects(trace, deployment, calls))
    elif kind is Line.STORES:
        found = lines.storing(calls)
    return found or lines.ending(calls)


def _suspects(
    trace: Trace, deployment: Deployment, calls: Sequence[TracedCall]
) -> list[set[bytes]]:
    """The addresses that may have given the bad input, the likeliest first."""
    target, first = trace.target, trace.steps[0].quotes

    def inputs(positions: set[int]) -> set[bytes]:
        ids = {target.inputs[each].id for each in positions}
        return {at for id_, at in deployment.addresses.items() if id_.partition(".")[0] in ids}

    quotes = [(n, quote) for step in trace.steps for n, quote in enumerate(step.quotes)]
    odd = {n for n, quote in quotes if quote.age or quote.condition or quote.answer <= 0}
    moved = {n for n, quote in quotes if quote.answer != first[n].answer}
    every = {to for each in calls for to, _ in _calls_in(each.tree)} - {deployment.address}
    real = {
        each
        for each in every - set(deployment.setup.placed)
        if int.from_bytes(each) > LAST_PRECOMPILE
    }
    return [inputs(odd), inputs(moved), real, inputs({target.lead}), every]


def _calls_in(tree: dict[str, Any]) -> Iterator[tuple[bytes, bytes]]:
    """The receiver and the selector of each inner call, in the order in which they are made."""
    for call in tree.get("calls", ()):
        if call["type"] in _CALLS:
            yield from_hex(call["to"]), from_hex(call["input"])[:4]
        yield from _calls_in(call)


@dataclass(frozen=True)
class _Lines:
    target: Target
    code: WatchedCode

    def taking(self, calls: Sequence[TracedCall], suspects: list[set[bytes]]) -> Location | None:
        settings = set(map(selector, _SETTINGS))
        fetches = [each for call in reversed(calls) for each in self._fetches(call)]
        fetches.sort(key=lambda each: each[1] in settings)
        lines = (self._at(ran) for some in suspects for to, _, ran in fetches if to in some)
        return next(filter(None, lines), None)

    def storing(self, calls: Sequence[TracedCall]) -> Location | None:
        """The last write of the largest number, since a count or a time is small beside a price."""
        unusual = [each for each in calls if each.transaction.sender != self.target.sender]
        for call in [*reversed(unusual), *reversed(calls)]:
            writes = [
                (each.top(2)[1].bit_length(), place, frame)
                for frame in self.code.own(by_frame(call.instructions))
                for place, each in enumerate(frame)
                if each.op == "SSTORE"
            ]
            if writes:
                _, place, frame = max(writes, key=lambda each: each[:2])
                return self._at(frame[: place + 1])
        return None

    def ending(self, calls: Sequence[TracedCall]) -> Location | None:
        """The last statement of the last read, or of the update before it if that reverted."""
        reverted = [each for each in calls[-2:] if each.tree.get("error")]
        frame = next(self.code.own(by_frame((reverted or calls[-1:])[0].instructions)))
        return self._at(frame)

    def _fetches(self, call: TracedCall) -> Iterator[tuple[bytes, bytes, Frame]]:
        """Each call that the contract makes: its receiver, its selector, and what ran before it."""
        made, seen, selectors = list(_calls_in(call.tree)), Counter[bytes](), {}
        for each in (each for each in call.instructions if each.op in _CALLS):
            to = each.top(2)[1].to_bytes(32)[12:]
            own = [data for receiver, data in made if receiver == to]
            selectors[id(each)] = to, own[seen[to]] if seen[to] < len(own) else b""
            seen[to] += 1
        for frame in self.code.own(by_frame(call.instructions)):
            for place, each in enumerate(frame):
                if each.op in _CALLS:
                    yield *selectors[id(each)], frame[: place + 1]

    def _at(self, ran: Frame) -> Location | None:
        """The latest statement of these instructions that is in the client's own files."""
        code = self.target.code
        assert code is not None and isinstance(code.origin, SoliditySource)
        for source, line in filter(None, map(self.code.statement_at, reversed(ran))):
            file = replace(code.origin, unit=source.name).file
            is_vendored = source.name.startswith("@") or _VENDORED & set(
                Path(source.name).parts[:1]
            )
            if file == code.file or (
                file.is_file() and not is_vendored and "node_modules" not in file.parts
            ):
                return Location(file, line, source.text.decode().split("\n")[line - 1].strip())
        return None


def _declaration(trace: Trace, kind: Line) -> Location | None:
    target = trace.target
    file = target.code.file if target.code else None
    if file is None or file.suffix not in (".sol", ".vy"):
        return None
    calls = [step.call for step in reversed(trace.steps) if step.call and kind is not Line.SERVES]
    with suppress(InputError):
        lines = read_text(file, MAX_SOURCE_BYTES).split("\n")
        names = [re.escape(each.function.name) for each in (*calls[:1], target.read)]
        patterns = [rf"\b(function|def) {n}\b|\bpublic\b.*\b{n}\s*[;=]|^{n}: public" for n in names]
        for pattern in (*patterns, rf"\bcontract {re.escape(target.name)}\b", ""):
            for number, line in enumerate(lines, 1):
                if re.search(pattern, line):
                    return Location(file, number, line.strip())
    return None


def relative_path(file: Path) -> str:
    """The path from the root of the repository that the user is in, or else from their folder."""
    file, here = file.resolve(), Path.cwd().resolve()
    repositories = [each for each in (here, *here.parents) if (each / ".git").exists()]
    projects = (each for each in file.parents if any((each / e).exists() for e in _ROOT_MARKS))
    root = next(
        (e for e in (*repositories[:1], here, *projects) if file.is_relative_to(e)), file.parent
    )
    return file.relative_to(root).as_posix()


def line_text(location: Location) -> str:
    """The place, and the code that is there."""
    return f"{relative_path(location.file)}:{location.line}: {location.text}"


def location_json(location: Location | None) -> dict[str, Any] | None:
    if location is None:
        return None
    return {"file": relative_path(location.file), "line": location.line, "text": location.text}
