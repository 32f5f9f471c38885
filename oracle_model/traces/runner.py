"""The runner: it turns traces into a program, and the program's result into observations."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from operator import itemgetter

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Block, Bundle, Message, Outcome, Result, to_hex
from oracle_model.chain.gas import OutOfGas
from oracle_model.chain.setup import Setup
from oracle_model.errors import ChainError, InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.inputs.base import Quote
from oracle_model.inputs.observed import Observed
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Target
from oracle_model.traces.steps import NO_CALL, Observation, Trace

_succeeded = itemgetter(0)


class InputNotSet(ChainError):
    """An input refused a price, as a real pool does one that its liquidity does not reach."""


def start_of(chain: Chain, target: Target) -> int:
    """The time at which a target is deployed."""
    chain.load(target.world)
    return chain.start + target.past


def most_instances(chain: Chain, target: Target) -> int:
    """How many instances of a target are worth running side by side."""
    places = [source.address or source.taps for source in target.inputs]
    if target.address or target.world or any(isinstance(place, bytes) for place in places):
        return 1  # what is at a fixed address exists only once
    if chain.name == "anvil" and not chain.simulates:
        return 1  # each call is a transaction anyway
    return min(each.traits.most_instances for each in target.inputs)


class _Script:
    """A program's calls as one list, with the indexes at which the block or the sender changes."""

    def __init__(self, time: int) -> None:
        self.messages: list[Message] = []
        self.time = time
        self._changes: list[tuple[int, int, Bundle]] = []

    def switch(self, sender: bytes, gap: int = 0) -> None:
        """Make the calls that follow come from `sender`, `gap` seconds later."""
        self.time += gap
        self._changes.append((len(self.messages), self.time, Bundle(sender, [])))

    def add_alone(self, bundle: Bundle, next_sender: bytes) -> None:
        self._changes.append((len(self.messages), self.time, bundle))
        self.messages += bundle.messages
        self.switch(next_sender)

    def blocks(self) -> list[Block]:
        blocks: list[Block] = []
        ends = [place for place, _, _ in self._changes[1:]]
        for (place, time, bundle), end in zip(self._changes, [*ends, None], strict=False):
            if not blocks or blocks[-1].time != time:
                blocks.append(Block(time, []))
            if messages := self.messages[place:end]:
                blocks[-1].bundles.append(bundle._replace(messages=messages))
        return blocks


@dataclass
class _Instance:
    """One trace's deployment, and the indexes of its calls in the program."""

    trace: Trace
    deployment: Deployment
    reads: list[int] = field(default_factory=list)
    """The index of each step's read. Its call is just before, and observed inputs just after."""
    first_watch: int = 0
    other_reads: dict[int, slice] = field(default_factory=dict)
    closing: slice = field(default_factory=lambda: slice(0))


class Batch:
    """Traces whose steps come at the same times, each on its own instance of the contract.

    The cost of a block is thus shared among them, while time still moves for each.
    """

    def __init__(
        self,
        chain: Chain,
        traces: Sequence[Trace],
        closing: Sequence[Sequence[bytes]] = (),
        *,
        in_pairs: bool = False,
    ) -> None:
        """`closing` has, for each trace, the calldata of the calls to make after its last step.

        With `in_pairs`, each second trace has the same quotes as the one before, and its inputs.
        """
        self.traces, target = traces, traces[0].target
        chain.load(target.world)
        self.setup = Setup(chain, target.past + traces[0].delay)
        self._instances: list[_Instance] = []
        for number, trace in enumerate(traces):
            partner = self._instances[-1].deployment if in_pairs and number % 2 else None
            deployment = Deployment(
                trace.target, self.setup, trace.opening_quotes, len(trace.steps), number, partner
            )
            self._instances.append(_Instance(trace, deployment))
        script = _Script(self.setup.start)
        self._add_steps(script, target)
        for instance, datas in zip(self._instances, closing, strict=False):
            first = len(script.messages)
            script.messages += [(instance.deployment.address, data) for data in datas]
            instance.closing = slice(first, len(script.messages))
        self.program = self.setup.program(script.blocks(), target.block_time)

    @property
    def deployments(self) -> list[Deployment]:
        return [each.deployment for each in self._instances]

    @property
    def read_places(self) -> list[int]:
        """The index among the calls of each read of the first trace, just after its step."""
        return self._instances[0].reads

    def _add_steps(self, script: _Script, target: Target) -> None:
        messages, lead, usual_sender = script.messages, target.prices.lead, target.sender
        add = messages.append
        reader = target.read.sender if isinstance(target.read.sender, bytes) else None
        for number, steps in enumerate(zip(*(e.trace.steps for e in self._instances), strict=True)):
            if steps[0].gap:
                script.switch(usual_sender, steps[0].gap)
            time = script.time
            for instance, step in zip(self._instances, steps, strict=True):
                deployment, quotes, call = instance.deployment, step.quotes, step.call
                if number == 0:
                    instance.first_watch = len(messages)
                    messages += deployment.watches
                for position, show in deployment.shows:
                    add(show(quotes[position]))
                if call is not None:
                    message = deployment.fixed.get(call)
                    message = message or deployment.message(
                        call, quotes[lead].answer, time, step.drawn
                    )
                    if call.sender or call.value or call.is_signed:
                        script.add_alone(deployment.bundle(call, message, number), usual_sender)
                    else:
                        add(message)
                if reader:
                    script.switch(reader)
                instance.reads.append(len(messages))
                add(
                    deployment.fixed_read
                    or deployment.message(target.read, deployment.first_answer, time)
                )
                if reader:
                    script.switch(usual_sender)
                if deployment.watches:
                    messages += deployment.watches
                if step.other_reads:
                    first, answer = len(messages), deployment.first_answer
                    messages += [
                        deployment.message(read, answer, time) for read in step.other_reads
                    ]
                    instance.other_reads[number] = slice(first, len(messages))

    def trace_until(self, place: int) -> Trace | None:
        """The trace that the call at this index belongs to, as far as that call's step."""
        for instance in self._instances:
            for count, read in enumerate(instance.reads, 1):
                if place in (read - 1, read):
                    return instance.trace.cut(count)
        return None

    def observations(self, result: Result) -> list[Observation]:
        failures = self.setup.failures(result.setup)
        logs: dict[str, list[tuple[int, str]]] = {to_hex(d.address): [] for d in self.deployments}
        for time, address, content in result.logs:
            if address in logs:
                logs[address].append((time, content))
        outcomes, observations = result.calls, []
        for instance in self._instances:
            deployment, places = instance.deployment, instance.reads
            watched = []
            if count := len(deployment.watches):
                firsts = [instance.first_watch, *(place + 1 for place in places)]
                watched = [outcomes[first : first + count] for first in firsts]
            pairs = zip(instance.trace.steps, places, strict=True)
            observations.append(
                Observation(
                    setup_failure=deployment.first_failure(failures),
                    calls=[outcomes[place - 1] if step.call else NO_CALL for step, place in pairs],
                    reads=[outcomes[place] for place in places],
                    closing=outcomes[instance.closing],
                    logs=logs[to_hex(deployment.address)],
                    watched=watched,
                    other_reads={step: outcomes[at] for step, at in instance.other_reads.items()},
                )
            )
        if not failures and not all(map(_succeeded, outcomes)):
            self._require_inputs_were_set(outcomes, observations)
        return observations

    def _require_inputs_were_set(
        self, outcomes: Sequence[Outcome], observations: Sequence[Observation]
    ) -> None:
        """Raise InputNotSet if a call that sets an input reverted, which would void the comparison.

        Those are the only calls whose outcomes are in no observation.
        """
        observed = sum(
            _failures(part)
            for each in observations
            for part in (
                each.calls,
                each.reads,
                each.closing,
                *each.watched,
                *each.other_reads.values(),
            )
        )
        if _failures(outcomes) > observed:
            raise InputNotSet("an input could not be set to its price")


def _failures(outcomes: Sequence[Outcome]) -> int:
    return len(outcomes) - sum(map(_succeeded, outcomes))


@dataclass(frozen=True)
class Run:
    """One trace that was run alone."""

    trace: Trace
    seen: Observation
    batch: Batch
    result: Result

    @property
    def deployment(self) -> Deployment:
        return self.batch.deployments[0]

    @cached_property
    def values(self) -> list[int | None]:
        return list(map(self.trace.target.value_of, self.seen.reads))

    @property
    def last(self) -> int | None:
        return self.values[-1]


def run_trace(
    chain: Chain, trace: Trace, *, mined: bool = False, closing: Sequence[bytes] = ()
) -> Run:
    batch = Batch(chain, [trace], [closing])
    try:
        result = chain.mine(batch.program) if mined else chain.run(batch.program)
    except OutOfGas as error:
        raise with_its_name(error, trace.target, batch.trace_until(error.place)) from None
    return Run(trace, batch.observations(result)[0], batch, result)


def with_its_name(error: OutOfGas, target: Target, trace: Trace | None = None) -> OutOfGas:
    """The error with the function that ran out of gas, and the prices at the trace's end."""
    function = target.abi.called_by(error.message[1])
    subject = f"{target.name}.{function.signature}" if function else f"a call to {target.name}"
    if trace and trace.steps and target.prices.moving:
        source, quote = (
            target.inputs[target.prices.lead],
            trace.steps[-1].quotes[target.prices.lead],
        )
        subject = f"with {source.id} at {format_fixed(quote.answer, source.decimals)}, {subject}"
    return OutOfGas(error.program, error.place, subject)


def as_it_happened(trace: Trace, seen: Observation) -> Trace:
    """The trace with the prices that its observed inputs showed, and without failed actions.

    Where trades set the price, one that fails is no fault, and is left out likewise.
    """
    target = trace.target
    if seen.setup_failure or not (target.prices.are_observed or target.actions):
        return trace
    steps = []
    for number, (step, (ok, _)) in enumerate(zip(trace.steps, seen.calls, strict=True), 1):
        if not ok and (target.prices.are_observed or not step.updates):
            step = step.changed(call=None, drawn=())
        if target.prices.are_observed:
            step = step.changed(quotes=_observed(target, step.quotes, seen.watched[number]))
        steps.append(step)
    opening = trace.opening
    if target.prices.are_observed:
        opening = _observed(target, trace.opening_quotes, seen.watched[0])
    return replace(trace, steps=tuple(steps), opening=opening)


def _observed(
    target: Target, quotes: Sequence[Quote], outcomes: Sequence[Outcome]
) -> tuple[Quote, ...]:
    found, remaining = list(quotes), iter(outcomes)
    for position, source in enumerate(target.inputs):
        if not isinstance(source, Observed):
            continue
        call, place, outcome = source.call, source.place, next(remaining)
        answer = place.value_in(outcome)
        if answer is None or answer not in source.sound:
            what = (
                f"gives {answer}"
                if outcome[0]
                else f"reverts: {target.describe_revert(outcome[1])}"
            )
            raise InputError(
                f"the input {source.id} has no price: {call.function.signature} {what}. "
                "Give the pool its liquidity in setup, and keep the trades within it"
            )
        found[position] = Quote(answer)
    return tuple(found)


def same_behaviour(target: Target, one: Observation, other: Observation, length: int) -> bool:
    """Whether two runs agree on their first `length` steps.

    Except for the kit's oracles, revert data is compared only by selector, since its arguments may
    hold the instance's address.
    """

    def gist(seen: Observation) -> list[object]:
        if target.takes_bad_rounds:
            return [seen.calls[:length], seen.reads[:length]]
        reads = [target.place.value_in(r) if r[0] else r[1][:4] for r in seen.reads[:length]]
        successes = [ok for ok, _ in seen.calls[:length]]
        return [seen.setup_failure is None, successes, reads, seen.watched[: length + 1]]

    return gist(one) == gist(other)
