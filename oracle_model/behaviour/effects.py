"""What a call changes, and for whom: a run that makes it, beside the same steps without it."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from oracle_model.behaviour.access import CallerCheck, check_of
from oracle_model.behaviour.added_inputs import with_added_input
from oracle_model.behaviour.baseline import Baseline, Experiment, learned_once
from oracle_model.calls.arguments import LAST_PRECOMPILE, AddressOf, leaves
from oracle_model.calls.functions import Call
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step

Schedule = Callable[[Call | None], Sequence[Step]]
"""Gives the steps that make a call. For None it gives the same steps with no call."""
_FALSE_FEED = "false_feed"


class Change(NamedTuple):
    """A read that no control gives."""

    place: int
    """The index of its step."""
    value: int | None
    controls: list[int | None]
    share: float | None
    """How far it is beyond the controls, as a share of the settled value. None for a refusal."""

    @property
    def served(self) -> list[int]:
        """The values of the controls that do not refuse."""
        return [value for value in self.controls if value is not None]


@dataclass(frozen=True)
class Effect:
    """Each run is made only when it is asked about."""

    baseline: Baseline
    schedule: Schedule
    call: Call
    harmless: Sequence[Call] = ()
    """Calls whose effect this one may have too, such as the ordinary update."""

    @cached_property
    def run(self) -> Experiment:
        return with_its_false_feed(self.baseline, self.schedule(self.call))

    @cached_property
    def controls(self) -> list[Experiment]:
        """The run with no call, and then one with each harmless call."""
        schedules = (self.schedule(call) for call in (None, *self.harmless))
        return [with_its_false_feed(self.baseline, steps) for steps in schedules]

    @property
    def works(self) -> bool:
        """Whether the call succeeds at any of its steps."""
        pairs = zip(self.run.trace.steps, self.run.seen.calls, strict=True)
        later = list(pairs)[len(self.baseline.settling) :]
        return any(ok for step, (ok, _) in later if step.call is self.call)

    def changes(self) -> Iterator[Change]:
        """Each read after settling that differs from every control's by more than rounding."""
        baseline = self.baseline
        for place in range(len(baseline.settling), len(self.run.values)):
            value, controls = self.run.values[place], [run.values[place] for run in self.controls]
            if not all(baseline.values_differ(value, other) for other in controls):
                continue
            change = Change(place, value, controls, None)
            if value is not None:
                served = change.served or [baseline.value]
                nearest = min(max(value, min(served)), max(served))
                change = change._replace(share=(value - nearest) / baseline.value)
            yield change

    def moves(self) -> Iterator[Change]:
        """Each read at which the call moves or stops a value that a control gives."""
        for change in self.changes():
            is_large = change.share is None or self.baseline.tolerance.is_move(change.share)
            if change.served and is_large:
                yield change

    def sent_by(self, sender: bytes | AddressOf | None) -> "Effect":
        return replace(self, call=replace(self.call, sender=sender))

    def of_an_owner(self) -> "Effect | None":
        """The effect from a sender for whom the call works, if there is one.

        The target's own senders are tried, and then whoever the contract compares its caller with.
        """
        senders = dict.fromkeys([None, *(call.sender for call in self.baseline.target.calls)])
        found = next((effect for effect in map(self.sent_by, senders) if effect.works), None)
        check = None if found else self.sent_by(None).caller_check
        owners = (owner for owner in (check.allowed if check else ()) if self._can_send(owner))
        return found or next((effect for effect in map(self.sent_by, owners) if effect.works), None)

    @property
    def caller_check(self) -> CallerCheck | None:
        """The check that refuses the call for who makes it, if any does."""
        names_the_false_feed = AddressOf(false_feed(self.baseline.target).id) in leaves(
            self.call.args
        )
        baseline = _with_false_feed(self.baseline) if names_the_false_feed else self.baseline
        return check_of(baseline, self.call)

    def _can_send(self, address: bytes) -> bool:
        """A sender's code is replaced, so it must be no contract."""
        deployment = self.run.deployment
        is_taken = address in deployment.addresses.values() or deployment.setup.chain.own_code(
            address
        )
        return int.from_bytes(address) > LAST_PRECOMPILE and not is_taken


def with_call(call: Call | None, step: Step) -> Step:
    """The step with another call, or with none."""
    return step.changed(call=call, drawn=call.least_drawn if call else ())


def calling(
    steps: Sequence[Step], *, before: Sequence[Step] = (), after: Sequence[Step] = ()
) -> Schedule:
    """The schedule that makes the call at each of `steps`."""
    return lambda call: [*before, *(with_call(call, step) for step in steps), *after]


def false_feed(target: Target) -> Input:
    """An attacker's copy of the lead input, whose address a made-up call may be handed."""
    lead = target.inputs[target.prices.lead]
    is_taken = any(source.id == _FALSE_FEED for source in target.inputs)
    id_ = f"{_FALSE_FEED}_" if is_taken else _FALSE_FEED
    if not lead.traits.artifacts or (lead.address and lead.parts) or lead.taps:
        return Chainlink(id=id_, decimals=lead.decimals)
    return replace(lead, id=id_, address=None, pair=None)


def with_its_false_feed(baseline: Baseline, steps: Sequence[Step]) -> Experiment:
    """Run steps after settling. If a call names the false feed, that shows ten times the price."""
    named = leaves(tuple(call.args for call in {step.call for step in steps} if call))
    if AddressOf(false_feed(baseline.target).id) not in named:
        return baseline.then(*steps)
    added = _with_false_feed(baseline)
    later = (step.changed(quotes=(*step.quotes, added.quotes[-1])) for step in steps)
    return baseline.run([*added.settling, *later], added.target)


@learned_once
def _with_false_feed(baseline: Baseline) -> Baseline:
    prices, feed = baseline.target.prices, false_feed(baseline.target)
    highest = min(prices.showable(prices.lead)[-1], feed.sound[-1])
    quote = Quote(min(10 * baseline.quotes[prices.lead].answer, highest))
    return with_added_input(baseline, feed, quote)
