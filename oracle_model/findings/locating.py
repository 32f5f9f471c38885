"""The lines of the client's source that a finding is on, found by tracing its steps."""

import re
from collections.abc import Container, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.base import Chain
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.tracing import Executed, Frame, TracedCall, by_frame
from oracle_model.errors import ChainError, ChainLost, InputError
from oracle_model.findings.call_sites import Caller, ClientCode, ClientCodes, calls_with_callers
from oracle_model.findings.locations import Line, Location, declaration, only_call
from oracle_model.inputs.stranger import STRANGERS_CONTRACT
from oracle_model.targets.contracts import code_of
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.solidity import SoliditySource
from oracle_model.traces.data_flow import LineUse, lines_behind
from oracle_model.traces.mapped_code import MappedCode
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Trace

_MOST_MINED, _MOST_TRACED = 400, 6
"""Of a longer trace only the end is run, and of any trace only the last blocks are traced."""
_MOST_LINES = 8
_DROPS_THE_ANSWER = re.compile(r"\([^,()]*,\s*,.*latestRoundData")
_GIFTS = (selector("transfer(address,uint256)"), selector("strangerGive(address,uint256)"))
_SETTINGS = (
    *("decimals()", "decimals(address,address)", "totalSupply()", "token0()", "token1()"),
    *("asset()", "aggregator()", "fee()", "factory()"),
)
"""A call of one of these is the last that is taken for the one that fetches a price."""


def locate(chain: Chain, trace: Trace, kind: Line) -> tuple[Location, ...]:
    """The finding's line, and after it any others that compute the wrong value.

    Where tracing cannot tell, it is the line that declares the function. With no source, none.
    """
    target = trace.target
    functions = [target.read.function.name]
    if kind in (Line.TAKES, Line.STORES):
        functions[:0] = [step.call.function.name for step in trace.steps if step.call][-1:]
    declared = declaration(target, functions)
    if declared is None:
        return ()
    if not trace.steps or not isinstance(chain, Anvil):
        return (declared,)
    try:
        end = replace(trace, steps=trace.steps[-_MOST_MINED:])
        return tuple(_traced(chain, end, kind, declared)) or (declared,)
    except ChainLost:
        raise
    except (ChainError, InputError):  # the finding stands without its exact line
        return (declared,)


def locate_on_anvil(chain: Chain, trace: Trace, kind: Line) -> tuple[Location, ...]:
    """On a new Anvil if `chain` is none, since only that traces quickly enough."""
    if isinstance(chain, Anvil):
        return locate(chain, trace, kind)
    with open_anvil(None, trace.target.genesis) as anvil:
        return locate(anvil, trace, kind)


def _traced(chain: Anvil, trace: Trace, kind: Line, declared: Location) -> list[Location]:
    lines = _Lines.of(chain, trace)
    if not lines.calls:
        return []
    if kind is Line.TAKES:
        fetches = lines.fetches_from(_suspects(trace, lines.deployment, lines.calls))
        if places := [place for _, place in fetches if place]:
            return [min(places, key=lambda place: bool(_DROPS_THE_ANSWER.match(place.text)))]
        if not lines.is_mapped:
            return _listed(only_call(trace.target, fetches[0][0], declared)) if fetches else []
    elif kind is Line.STORES and (store := lines.storing()):
        return [store]
    if not lines.is_mapped:
        return []

    if lines.reverted or kind is Line.COMPUTES:
        lines = _without_the_optimizer(chain, trace, lines) or lines
    uses = [] if lines.reverted else lines.computing()
    if not uses or kind is not Line.COMPUTES:
        serving = [use.line for use in uses if use.is_in_last_call]
        return serving[-1:] or _listed(lines.ending())
    # The line with the most arithmetic leads, and of equals the later one.
    first, *others = sorted(uses, key=lambda use: use.operations)[::-1][:_MOST_LINES]
    return [first.line, *(use.line for use in uses if use in others)]


def _listed(location: Location | None) -> list[Location]:
    return [location] if location else []


def _without_the_optimizer(chain: Anvil, trace: Trace, optimized: "_Lines") -> "_Lines | None":
    """The same calls on a build whose source map is exact, if they end in the same way there.

    The optimizer lets all reverts share their last instructions, and mingles statements.
    """
    target = trace.target
    if not _is_optimized(target) or target.address or target.path is None:
        return None
    stated = target.description.contract
    keys = {**stated.code, "optimizer": False, "via_ir": False}
    try:
        code = code_of(replace(stated, code=keys), target.path.parent)
    except InputError:  # as when its stack is then too deep
        return None
    contracts = tuple(
        replace(contract, code=code) if contract.code is target.code else contract
        for contract in target.contracts
    )
    plain = _Lines.of(chain, replace(trace, target=replace(target, code=code, contracts=contracts)))
    is_alike = plain.calls and plain.is_mapped and bool(plain.reverted) == bool(optimized.reverted)
    return plain if is_alike else None


def _is_optimized(target: Target) -> bool:
    origin = target.code.origin
    if not isinstance(origin, SoliditySource):
        return False
    return origin.settings.optimizer or origin.settings.via_ir


def _suspects(
    trace: Trace, deployment: Deployment, calls: Sequence[TracedCall]
) -> list[set[bytes]]:
    """The addresses that may have given the bad input, the likeliest first."""
    target, first = trace.target, trace.steps[0].quotes

    def inputs(positions: set[int]) -> set[bytes]:
        ids = {target.inputs[each].id for each in positions}
        return {at for id_, at in deployment.addresses.items() if id_.partition(".")[0] in ids}

    quotes = [(n, quote) for step in trace.steps for n, quote in enumerate(step.quotes)]
    odd = {n for n, quote in quotes if quote.age or quote.condition}
    odd |= {n for n, quote in quotes if quote.answer <= 0 and target.inputs[n].traits.has_price}
    moved = {n for n, quote in quotes if quote.answer != first[n].answer}
    every = {inner.to for call in calls for inner in _calls_below(call.tree)} - {deployment.address}
    real = {
        each
        for each in every - set(deployment.setup.placed)
        if int.from_bytes(each) > LAST_PRECOMPILE
    }
    attacks = (
        step.call for step in trace.steps if step.call and step.call.to == STRANGERS_CONTRACT
    )
    actions = [(to, data) for attack in attacks for to, _, data, *_ in attack.args[0][1]]
    # A transfer or a gift of ether names its receiver first.
    attacked = {data[16:36] if data.startswith(_GIFTS) else to for to, data in actions}
    paid = {to for to, _ in actions}
    return [
        attacked - {deployment.address},
        paid,
        inputs(odd),
        inputs(moved),
        real,
        inputs({target.prices.lead}),
        every,
    ]


def _calls_below(tree: CallTree) -> list[CallTree]:
    return [call for call in tree.below() if call.is_call]


@dataclass(frozen=True)
class _Lines:
    """The last calls of a trace that ran the contract's code, and the lines that they ran."""

    deployment: Deployment
    tested: ClientCode
    calls: list[TracedCall]

    @classmethod
    def of(cls, chain: Anvil, trace: Trace) -> "_Lines":
        with mined(chain, trace, but_last=_MOST_TRACED) as state:
            deployment, built = state.deployment, trace.target.code.artifact
            deployed = deployment.tested_code()
            calls = [
                call
                for block in state.blocks_left
                for call in state.tracer.trace_block(block, deployment.address)
            ]
        # A contract of a world or a fork may have been compiled in another way.
        is_mapped = built.source_map is not None and bytecode.is_alike(deployed, built.runtime)
        standing = replace(trace.target.code, artifact=replace(built, runtime=deployed))
        tested = ClientCode(standing, is_mapped)
        calls = [call for call in calls if any(tested.mapped.own(by_frame(call.instructions)))]
        return cls(deployment, tested, calls)

    @property
    def code(self) -> MappedCode:
        return self.tested.mapped

    @property
    def is_mapped(self) -> bool:
        return self.tested.is_mapped

    @property
    def reverted(self) -> TracedCall | None:
        """The last read if it reverted, or the last step's call if that did."""
        *earlier, read = self.calls[-2:]
        calls = [call for call in earlier if call.transaction.data != read.transaction.data]
        return next((call for call in (*calls, read) if not call.tree.ok), None)

    def fetches_from(self, suspects: list[set[bytes]]) -> list[tuple[bytes, Location | None]]:
        """The selector of each call to the likeliest suspects, and the line that makes it.

        That line is in the last of the client's contracts on the way there. If a contract hands
        on a flag with the price, the line is that of its caller, whose check it is.
        """
        settings, codes = set(map(selector, _SETTINGS)), ClientCodes(self.deployment)
        fetches = [fetch for call in reversed(self.calls) for fetch in calls_with_callers(call)]
        own, taps = self.deployment.address, self.deployment.setup.routes
        fetches = [fetch for fetch in fetches if any(caller.address == own for caller in fetch[1])]
        fetches.sort(key=lambda fetch: fetch[0].data[:4] in settings)

        def gives_a_flag(caller: Caller) -> bool:
            code, call = codes.at(caller.code_address), caller.call
            function = code and call and code.code.artifact.abi.called_by(call.data)
            return bool(function and "bool" in function.outputs and caller.address != own)

        def line_of(callers: list[Caller]) -> Location | None:
            for caller in reversed(list(takewhile(lambda one: not gives_a_flag(one), callers))):
                code, owner = codes.at(caller.code_address), codes.at(caller.address)
                if place := code and code.statement(caller.ran):
                    # A library's line is part of the contract that it runs in.
                    return place._replace(contract=owner.name) if owner else place
            return None

        for addresses in suspects:
            found = [
                (call, callers) for call, callers in fetches if _answers(call, addresses, taps)
            ]
            if found:
                return [(call.data[:4], line_of(callers)) for call, callers in found[:_MOST_LINES]]
        return []

    def storing(self) -> Location | None:
        """The last write of the largest number, since a count or a time is small beside a price."""
        sender = self.deployment.target.sender
        unusual = [call for call in self.calls if call.transaction.sender != sender]
        for call in [*reversed(unusual), *reversed(self.calls)]:
            writes = [
                (instruction.top(2)[1].bit_length(), place, frame)
                for frame in self.code.own(by_frame(call.instructions))
                for place, instruction in enumerate(frame)
                if instruction.op == "SSTORE"
            ]
            if writes:
                _, place, frame = max(writes, key=lambda write: write[:2])
                return self.at(frame[: place + 1])
        return None

    def computing(self) -> list[LineUse[Location]]:
        """The lines that the last read's value came through."""
        frames = (frame for call in self.calls for frame in by_frame(call.instructions))
        own = {id(instruction) for frame in self.code.own(frames) for instruction in frame}
        by_place: dict[int, Location | bool] = {}

        def line_of(instruction: Executed) -> Location | bool:
            if id(instruction) not in own:
                return True
            if instruction.pc not in by_place:
                line = self.at([instruction], is_optimized=False)
                is_check = line and self.code.is_in_a_check(instruction)
                by_place[instruction.pc] = False if is_check else line or True
            return by_place[instruction.pc]

        return lines_behind(self.calls, self.deployment.target.place.word, line_of)

    def ending(self) -> Location | None:
        """The statement that reverted, or else the read's last one that is no check."""
        frame = next(self.code.own(by_frame((self.reverted or self.calls[-1]).instructions)))
        if self.reverted:
            return self.at(frame, is_optimized=_is_optimized(self.deployment.target))
        return self.at([step for step in frame if not self.code.is_in_a_check(step)])

    def at(self, ran: Frame, *, is_optimized: bool = True) -> Location | None:
        return self.tested.statement(ran, is_optimized=is_optimized)


def _answers(call: CallTree, addresses: set[bytes], taps: Container[bytes]) -> bool:
    """Whether one of these addresses answers the call, itself or from behind a tap."""
    behind = call.calls if call.to in taps else ()
    return any(one.to in addresses for one in (call, *behind))
