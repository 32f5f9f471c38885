"""Two contracts that can be given the same steps."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from oracle_model.calls.functions import Call
from oracle_model.errors import InputError
from oracle_model.inputs.base import Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.inputs.stranger import STRANGER
from oracle_model.targets.target import Contract, Target
from oracle_model.targets.whole import WholeContract
from oracle_model.toolchain.abi import Entry, integer_range
from oracle_model.traces.steps import Step, Trace

USUAL_HEARTBEAT = 3_600
_MOST_GETTERS = 24


@dataclass(frozen=True, eq=False)
class Pair:
    new: Target
    old: Target
    varies: bool = False
    """Whether their constructor's arguments are drawn, as the kit's own contracts allow."""

    @property
    def leader(self) -> Target:
        """The one whose inputs, prices and times the steps are drawn for."""
        return min(
            (self.new, self.old),
            key=lambda target: (-len(target.inputs), isinstance(target, WholeContract)),
        )

    @property
    def can_share_inputs(self) -> bool:
        """Whether they have the same inputs, which a read cannot change, and the same callers."""
        own, others = (
            (one.inputs, one.sender, one.read.sender, one.block_time, one.prices.lead)
            for one in (self.new, self.old)
        )
        are_plain = all(type(source) in (Chainlink, Sequencer) for source in self.new.inputs)
        is_fixed = any(one.address or one.world for one in (self.new, self.old))
        is_fixed |= any(source.address for source in self.new.inputs)
        return own == others and are_plain and not is_fixed

    def traces_like(self, trace: Trace, of: Target) -> tuple[Trace, Trace]:
        """The new contract's trace and the old one's, from one that was drawn for `of`."""
        new, old = (self._for(target, trace, of) for target in (self.new, self.old))
        return new, old

    def _for(self, target: Target, trace: Trace, source: Target) -> Trace:
        if target is source:
            return trace
        places = [_counterpart(target, own, source) for own in range(len(target.inputs))]
        calls = dict(zip(_calls(source), _calls(target), strict=True))
        steps = trace.steps
        if places != list(range(len(source.inputs))):
            usual = target.prices.usual_quotes
            steps = tuple(_with_quotes_from(places, usual, step) for step in steps)
        steps = tuple(
            Step(step.gap, step.quotes, step.call and calls[step.call], step.drawn)
            for step in steps
        )
        if self.varies:
            target = replace(
                trace.target, code=target.code, contracts=_recoded(trace.target, target)
            )
        return replace(trace, target=target, steps=steps)

    @cached_property
    def getters(self) -> list[Entry]:
        """The views that both have beside their reads, if they take at most a number."""
        shared = (
            function
            for function in self.new.abi.functions
            if not function.writes and function != self.new.read.function
            if any(_is_alike(function, other) for other in self.old.abi.functions)
        )
        plain = (
            one for one in shared if len(one.inputs) < 2 and all(map(integer_range, one.inputs))
        )
        return list(plain)[:_MOST_GETTERS]

    def closing_calls(self, last_time: int) -> list[bytes]:
        """To make after a trace. A number may be an index, or the time that names a round."""
        return [
            function.encode([number] if function.inputs else [])
            for function in self.getters
            for number in ((0, 1, last_time) if function.inputs else (0,))
            if not function.inputs or number in (integer_range(function.inputs[0]) or ())
        ]


def pair_of(new: Target, old: Target, old_name: str, *, varies: bool = False) -> Pair:
    """Raises InputError, with the reason, if the two cannot be given the same steps."""
    names = {new: new.name, old: old_name}
    for one, other in ((new, old), (old, new)):
        if reason := _why_not(one, other, names[other]):
            raise InputError(f"the two cannot be compared: {names[one]} {reason}")
    return Pair(_prepared(new, old), _prepared(old, new), varies)


def _why_not(one: Target, other: Target, others_name: str) -> str | None:
    for position, source in enumerate(one.inputs):
        place = _counterpart(one, position, other)
        if place is None:
            if position in one.prices.moving:
                return (
                    f"has the input {source.id}, which {others_name} lacks; give both that id, or "
                    "make it steady, or give the inputs their pairs"
                )
        elif (source.kind, source.decimals) != ((twin := other.inputs[place]).kind, twin.decimals):
            return (
                f"reads {source.id} as {source.kind} with {source.decimals} decimals, and "
                f"{others_name} reads {twin.kind} with {twin.decimals}"
            )
    for what, own, others in (
        ("update", one.updates, other.updates),
        ("action", one.actions, other.actions),
    ):
        if len(own) != len(others):
            return f"lists {len(own)} {what}(s), and {others_name} {len(others)}"
        for call, twin_call in zip(own, others, strict=True):
            if call.ranges != twin_call.ranges:
                return f"draws other numbers for {call.function.signature} than {others_name} does"
    if one.takes_no_price:
        return "has no input that sets its price"
    is_deployed = one.address and not one.world
    if is_deployed and one.updates and not other.address:
        return "is deployed, and its past is unknown; compare its source"
    return None


def _prepared(target: Target, other: Target) -> Target:
    """With the numbers of both contracts to aim at, and open to bad rounds."""
    heartbeat = max(USUAL_HEARTBEAT, target.sampling.steady_gap)
    heartbeats = [target.inputs[place].heartbeat or heartbeat for place in target.prices.feeds]
    return replace(
        target.assuming_heartbeat(heartbeat),
        takes_bad_rounds=True,
        longest_quiet=0 if target.pushed else min(heartbeats, default=0),
        other_constants=other.constants,
        strangers_calls=tuple(
            replace(call, sender=STRANGER, words=f"a stranger calls {call.function.name}()")
            for call in (*target.updates, *target.actions)
        ),
    )


def _counterpart(target: Target, position: int, other: Target) -> int | None:
    """The place of the other's input with the same id or, if it was renamed, in the same place."""
    own, others = ([source.id for source in one.inputs] for one in (target, other))
    if own[position] in others:
        return others.index(own[position])
    is_renamed = len(own) == len(others) and others[position] not in own
    return position if is_renamed else None


def _with_quotes_from(places: Sequence[int | None], usual: Sequence[Quote], step: Step) -> Step:
    pairs = zip(places, usual, strict=True)
    return step.changed(quotes=tuple(own if at is None else step.quotes[at] for at, own in pairs))


def _calls(target: Target) -> tuple[Call, ...]:
    return *target.updates, *target.actions, *target.strangers_calls


def _recoded(varied: Target, target: Target) -> tuple[Contract, ...]:
    pairs = zip(varied.contracts, target.contracts, strict=True)
    return tuple(replace(contract, code=own.code) for contract, own in pairs)


def _is_alike(one: Entry, other: Entry) -> bool:
    return (one.signature, one.outputs, one.writes) == (
        other.signature,
        other.outputs,
        other.writes,
    )
