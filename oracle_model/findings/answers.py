"""What a world's inputs answered at each step of a finding, so that a test can mock just that."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile
from typing import NamedTuple

from oracle_model.calls.functions import ROUND_DATA, Call
from oracle_model.chain.base import Chain
from oracle_model.chain.calls import Answer, InnerCall
from oracle_model.chain.setup import Setup
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.stranger import STRANGERS_CONTRACT
from oracle_model.toolchain.abi import Entry
from oracle_model.traces.runner import Run, run_trace
from oracle_model.traces.steps import Trace

LATEST_ROUND = Entry("function", "latestRoundData", (), ROUND_DATA, writes=False)
_MOST_STEPS = 2_000


class SeenStep(NamedTuple):
    answers: list[Answer]
    calls: list[InnerCall]
    """All that its own call led to."""


def seen_steps(chain: Chain, trace: Trace) -> list[SeenStep] | None:
    """None unless one of the client's tests made the target's world, and the trace is short."""
    target = trace.target
    if not (target.world and target.world.maker) or len(trace.steps) > _MOST_STEPS:
        return None
    # A fix may ask a feed for its whole round, where today only its answer is fetched.
    feeds = [
        Call(function=LATEST_ROUND, to=source.id)
        for source in target.inputs
        if isinstance(source, Chainlink)
    ]
    steps = tuple(step.changed(other_reads=tuple(feeds)) for step in trace.steps)
    run = run_trace(chain, replace(trace, steps=steps), mined=True)
    by_place: dict[int, list[InnerCall]] = {}
    for call in run.result.inner_calls:
        if call.time > run.deployment.start:
            by_place.setdefault(call.place, []).append(call)
    seen = []
    for number, (step, place) in enumerate(zip(steps, run.batch.read_places, strict=True)):
        own = by_place.get(place - 1, []) if step.call else []
        is_an_attack = step.call is not None and step.call.to == STRANGERS_CONTRACT
        asked = _for_the_kept_reading(run, own, number) if is_an_attack else own
        answers = {
            (run.deployment.addresses[feed.to], LATEST_ROUND.encode([])): output if ok else None
            for feed, (ok, output) in zip(feeds, run.seen.other_reads.get(number, ()), strict=True)
        }
        for call in _to_inputs(run, [*asked, *by_place.get(place, ())]):
            answers[call.to, call.data] = call.output if call.ok else None
        seen.append(
            SeenStep([Answer(*question, output) for question, output in answers.items()], own)
        )
    return seen


def _to_inputs(run: Run, calls: Sequence[InnerCall]) -> Iterator[InnerCall]:
    """The calls that the client's code makes to something that the kit answers for."""
    deployment = run.deployment
    setup, target = deployment.setup, deployment.target
    own = {deployment.addresses[source.id] for source in target.inputs if source.traits.artifacts}
    own -= {deployment.addresses.get(STRANGERS_CONTRACT)}
    inputs = {*own, *setup.routes}
    for call in calls:
        is_from_within = call.sender in inputs or call.sender in setup.placed
        if (
            call.to in inputs
            and not call.is_delegated
            and not is_from_within
            and _is_edited(setup, call)
        ):
            yield call


def _is_edited(setup: Setup, call: InnerCall) -> bool:
    """Whether the kit answers this call, and does not leave it to the world's own code."""
    if any(call.data.startswith(route.start) for route in setup.routes.get(call.to, ())):
        return True
    if call.to in setup.displaced:
        mock = setup.placed[call.to]
        return mock.name == "Stub" or mock.abi.called_by(call.data) is not None
    return call.to in setup.placed or call.to not in setup.routes


def _for_the_kept_reading(run: Run, calls: Sequence[InnerCall], step: int) -> list[InnerCall]:
    """Of a stranger's transaction, the calls within the read whose result they went on to show."""
    oracle, shown = run.deployment.address, run.seen.reads[step][1]
    later = dropwhile(lambda call: (call.to, call.output) != (oracle, shown), calls)
    stranger = run.deployment.addresses[STRANGERS_CONTRACT]
    return list(takewhile(lambda call: call.sender != stranger, list(later)[1:]))
