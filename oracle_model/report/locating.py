"""The line of the client's source that a hazard or a finding is on, found by tracing its steps."""

import re
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

from oracle_model.audit.results import Line
from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.calls import from_hex
from oracle_model.chain.tracing import Frame, TracedCall, by_frame, tracing
from oracle_model.errors import ChainError, ChainLost, InputError
from oracle_model.findings.locations import Location, declaration, only_call, own_files
from oracle_model.tables import Table
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.code import load_code
from oracle_model.toolchain.solidity import SoliditySource
from oracle_model.traces.runner import Batch
from oracle_model.traces.steps import Trace
from oracle_model.verify.reach.code import WatchedCode
from oracle_model.verify.reach.walk import deployed_code

_MOST_MINED, _MOST_TRACED = 400, 6
"""Of a longer trace only the end is run, and of any trace only the last blocks are traced."""
_CALLS = ("CALL", "STATICCALL", "DELEGATECALL")
_DROPS_THE_ANSWER = re.compile(r"\([^,()]*,\s*,.*latestRoundData")
_SETTINGS = (
    *("decimals()", "decimals(address,address)", "totalSupply()", "token0()", "token1()"),
    *("asset()", "aggregator()", "fee()", "factory()"),
)
"""A call of one of these is the last that is taken for the one that fetches a price."""


def locate(chain: Chain, trace: Trace, kind: Line) -> Location | None:
    """Where tracing cannot tell, it is the line that declares the function. None with no source."""
    calls = [step.call for step in reversed(trace.steps) if step.call and kind is not Line.SERVES]
    functions = [each.function.name for each in (*calls[:1], trace.target.read)]
    declared = declaration(trace.target, functions)
    if declared is None or not trace.steps or not isinstance(chain, Anvil):
        return declared
    try:
        end = replace(trace, steps=trace.steps[-_MOST_MINED:])
        return _traced(chain, end, kind, declared) or declared
    except ChainLost:
        raise
    except (ChainError, InputError):  # the finding stands without its exact line
        return declared


def _traced(chain: Anvil, trace: Trace, kind: Line, declared: Location) -> Location | None:
    target, batch = trace.target, Batch(chain, [trace])
    assert target.code is not None
    deployment, blocks = batch.deployments[0], batch.program.blocks
    with tracing(chain, batch.program) as tracer:
        deployed, built = deployed_code(chain, deployment), target.code.artifact
        # A contract of a world or a fork may have been compiled in another way.
        is_mapped = built.source_map is not None and _opcodes(deployed) == _opcodes(built.runtime)
        code = WatchedCode(deployed, built.source_map if is_mapped else None)
        for block in blocks[:-_MOST_TRACED]:
            tracer.mine(block)
        last = blocks[-_MOST_TRACED:]
        calls = [each for block in last for each in tracer.trace_block(block, deployment.address)]
    calls = [each for each in calls if any(code.own(by_frame(each.instructions)))]
    if not calls:
        return None
    lines, found = _Lines(target, code), None
    if kind is Line.TAKES:
        fetches = lines.fetches_from(calls, _suspects(trace, deployment, calls))
        if not is_mapped:
            return only_call(target, fetches[0][0], declared) if fetches else None
        places = list(filter(None, (lines.at(ran) for _, ran in fetches)))
        found = min(places, key=lambda e: bool(_DROPS_THE_ANSWER.match(e.text)), default=None)
    elif kind is Line.STORES:
        found = lines.storing(calls)
    if found is None and _reverted(calls) and _is_optimized(target):
        found = _without_the_optimizer(chain, trace, declared)
    return found or lines.ending(calls)


def _without_the_optimizer(chain: Anvil, trace: Trace, declared: Location) -> Location | None:
    """The line that reverts, in a build whose source map is exact.

    The optimizer lets all reverts share their last instructions, and inlines the checks that panic.
    """
    target = trace.target
    if target.address or target.path is None:
        return None
    keys = {**target.tables["contract"], "optimizer": False, "via_ir": False}
    try:
        code = load_code(Table(keys, "[contract]", None), target.path.parent)
    except InputError:  # as when its stack is then too deep
        return None
    contracts = (replace(e, code=code) if e.code is target.code else e for e in target.contracts)
    plain = replace(target, code=code, contracts=tuple(contracts))
    if _is_optimized(plain):
        return None
    return _traced(chain, replace(trace, target=plain), Line.SERVES, declared)


def _is_optimized(target: Target) -> bool:
    origin = target.code.origin if target.code else None
    if not isinstance(origin, SoliditySource):
        return False
    return origin.settings.optimizer or origin.settings.via_ir


def _reverted(calls: Sequence[TracedCall]) -> list[TracedCall]:
    """Of the last update and the last read, those that reverted."""
    return [each for each in calls[-2:] if each.tree.get("error")]


def _opcodes(code: bytes) -> list[int]:
    return [each.opcode for each in bytecode.runnable(code)]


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
    every = {to for each in calls for to, _ in _all_calls(each.tree)} - {deployment.address}
    real = {
        each
        for each in every - set(deployment.setup.placed)
        if int.from_bytes(each) > LAST_PRECOMPILE
    }
    return [inputs(odd), inputs(moved), real, inputs({target.lead}), every]


def _inner(tree: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Each call below this one, in the order in which they are made."""
    for call in tree.get("calls", ()):
        if call["type"] in _CALLS:
            yield call
        yield from _inner(call)


def _all_calls(tree: dict[str, Any]) -> list[tuple[bytes, bytes]]:
    """The receiver and the selector of each call below this one."""
    return [(from_hex(each["to"]), from_hex(each["input"])[:4]) for each in _inner(tree)]


@dataclass(frozen=True)
class _Lines:
    target: Target
    code: WatchedCode

    def fetches_from(
        self, calls: Sequence[TracedCall], suspects: list[set[bytes]]
    ) -> list[tuple[bytes, Frame]]:
        """The selector of each call to the likeliest suspects, and what ran before it."""
        settings = set(map(selector, _SETTINGS))
        fetches = [each for call in reversed(calls) for each in self._fetches(call)]
        fetches.sort(key=lambda each: each[1] in settings)
        found = ([(called, ran) for to, called, ran in fetches if to in each] for each in suspects)
        return next(filter(None, found), [])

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
                return self.at(frame[: place + 1])
        return None

    def ending(self, calls: Sequence[TracedCall]) -> Location | None:
        """The last statement of the last read, or of the update before it if that reverted."""
        reverted = _reverted(calls)
        frame = next(self.code.own(by_frame((reverted or calls[-1:])[0].instructions)))
        return self.at(frame, is_optimized=not reverted or _is_optimized(self.target))

    def _fetches(self, call: TracedCall) -> Iterator[tuple[bytes, bytes, Frame]]:
        """Each call that the contract makes, itself or through a library or another contract.

        It gives the receiver, the selector, and what ran of the contract's own code before it.
        """
        waiting, made = defaultdict[bytes, deque[dict[str, Any]]](deque), {}
        for inner in _inner(call.tree):
            waiting[from_hex(inner["to"])].append(inner)
        for each in (each for each in call.instructions if each.op in _CALLS):
            if own := waiting[each.top(2)[1].to_bytes(32)[12:]]:
                made[id(each)] = _all_calls({"calls": [own.popleft()]})
        for frame in self.code.own(by_frame(call.instructions)):
            for place, each in enumerate(frame):
                for to, called in made.get(id(each), ()):
                    yield to, called, frame[: place + 1]

    def at(self, ran: Frame, *, is_optimized: bool = True) -> Location | None:
        """The latest statement of these instructions that is in the client's own files."""
        own = own_files(self.target)
        statements = (self.code.statement_at(e, is_optimized=is_optimized) for e in reversed(ran))
        for source, line in filter(None, statements):
            if file := own.get(source.name):
                return Location(file, line, source.text.decode().split("\n")[line - 1].strip())
        return None
