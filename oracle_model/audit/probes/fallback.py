"""If it has a second source, does the failure of one leave the other working?"""

from itertools import pairwise
from typing import NamedTuple

from oracle_model.audit.reactions import backup_for, is_taken_as_failure, with_bad_step
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    for_each_input,
    hazard,
    passed,
    probe,
    worst_of,
)
from oracle_model.behaviour.baseline import DAY, YEAR, Baseline, Experiment
from oracle_model.behaviour.evidence import moving_only
from oracle_model.behaviour.failed_inputs import failures
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.tracing import Frame
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import REVERTING
from oracle_model.traces.mined import mined
from oracle_model.traces.steps import Step, Trace

_OUTAGE_STEPS = 10


class _Comparison(NamedTuple):
    depth: int
    place: int
    holds: bool


@probe(
    "fallback",
    Severity.MEDIUM,
    title="fails where its fallback should take over",
    line=Line.TAKES,
    hazard="its fallback for a bad round fails when the input reverts, or a failed backup stops a "
    "sound first source",
    impact="The oracle stops, and liquidations with it, though a sound price is at hand.",
    advice="Call each source in a try block, and compare two sources only if both are sound.",
)
def fallback(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    results = {}
    for position, source in enumerate(target.inputs):
        if source.traits.has_price and source.traits.artifacts:
            found = (_when_it_reverts(baseline, position), _when_a_second_fails(baseline, position))
            if any(found):
                results[position] = worst_of(filter(None, found))
    return for_each_input(target, results, results.__getitem__) if results else None


def _when_it_reverts(baseline: Baseline, position: int) -> ProbeResult | None:
    """Test that the fallback for this input's bad rounds also covers a revert.

    None if it has none.
    """
    if REVERTING not in baseline.target.inputs[position].conditions:
        return None
    state = moving_only(baseline, position)
    rescued = state and _on_its_fallback(state, position)
    if not state or not rescued:
        return None
    run = _outage(state, position, condition=REVERTING)
    after_fix = AfterFix(rescued.last, may_refuse=False)
    if run.last is None:
        summary = "it works on after a bad round, but gives no value if the input reverts"
        return hazard(summary, run, after_fix)
    if state.values_differ(run.last, rescued.last):
        summary = "it turns to its fallback on a bad round, but not if the input reverts"
        return hazard(summary, run, after_fix)
    return passed("its fallback works when the input reverts, as it does on a bad round")


def _on_its_fallback(baseline: Baseline, position: int) -> Experiment | None:
    """A run in which the oracle is on its fallback, or None if it has none for this input.

    The sign of a fallback is that two different bad rounds give the same value.
    """
    target, usual = baseline.target, baseline.quotes[position].answer
    pairs: list[tuple[dict[str, int], dict[str, int]]] = []
    if target.inputs[position].traits.dated:
        pairs.append(({"age": YEAR}, {"age": YEAR, "answer": usual // 2}))
    if -usual in target.prices.showable(position):
        pairs.append(({"answer": 0}, {"answer": -usual}))
    for one, other in pairs:
        run, twin = _outage(baseline, position, **one), _outage(baseline, position, **other)
        before = run.later_values[len(_outage_start(baseline)) - 1]
        if run.last is None or baseline.values_differ(run.last, twin.last):
            continue
        # A value far below every sound price means that the bad rounds were sampled, unless a
        # backup supplied it.
        has_sunk = run.last <= min(baseline.value, before or 0) * 0.9
        bad = baseline.step(baseline.gap).with_quote(position, **one)
        if not has_sunk or (run.last > 0 and backup_for(baseline, position, bad)):
            return run
    return None


def _outage_start(baseline: Baseline) -> list[Step]:
    """Steps that move the input before it fails, to tell a held value from the fallback's."""
    return [*baseline.lasting(baseline.step(baseline.move.gap, baseline.move.factor))] * 2


def _outage(baseline: Baseline, position: int, **fault: object) -> Experiment:
    move = baseline.move
    bad = baseline.step(baseline.valid(max(move.gap, DAY))).with_quote(position, **fault)
    return baseline.then(*_outage_start(baseline), *[bad] * (move.samples + _OUTAGE_STEPS))


def _when_a_second_fails(baseline: Baseline, position: int) -> ProbeResult | None:
    """Test a failure of a backup or a cross-check. None if this input is neither."""
    target = baseline.target
    if sum(each.traits.has_price for each in target.inputs) < 2 or not any(
        failures(target, position)
    ):
        return None
    sound = baseline.step(baseline.gap)
    answer = sound.quotes[position].answer
    far, near = (
        sound.with_quote(position, answer=each) for each in (answer // 2, answer - answer // 2_000)
    )
    is_compared = _stops(baseline, far) and not _stops(baseline, near)
    if not is_compared and not _is_only_a_backup(baseline, position):
        return None
    for fields in failures(target, position):
        bad = sound.with_quote(position, **fields)
        if not _stops(baseline, bad):
            continue
        run = baseline.then(
            *baseline.lasting(bad), *baseline.settled_on(bad.quotes)[:_OUTAGE_STEPS]
        )
        after_fix = AfterFix(baseline.value, may_refuse=False)
        if run.last is None and not is_compared:
            return hazard(
                "when this backup fails it gives no value, though its first source is sound",
                run,
                after_fix,
            )
        # An unchecked zero fails the comparison as any distant price does, so it is not counted.
        if (
            run.last is None
            and "answer" not in fields
            and _fails_the_comparison(baseline, bad, far, near)
        ):
            summary = (
                "when this source fails it is still compared with the other, "
                "so a sound price is refused"
            )
            return hazard(summary, run, after_fix)
        return (
            passed("it needs both of its sources, and refuses if this one fails")
            if is_compared
            else None
        )
    return passed("when this source fails, the other still gives a price")


def _stops(baseline: Baseline, step: Step) -> bool:
    run = with_bad_step(baseline, step)
    return run.values[-3] is None or not run.seen.calls[-3][0]


def _is_only_a_backup(baseline: Baseline, position: int) -> bool:
    target, sound = baseline.target, baseline.step(baseline.gap)
    if moving_only(baseline, position):
        return False
    for first, source in enumerate(target.inputs):
        state = (
            moving_only(baseline, first) if first != position and source.traits.has_price else None
        )
        for fields in failures(target, first) if state else ():
            bad = sound.with_quote(first, **fields)
            is_next = backup_for(baseline, first, bad) == target.inputs[position].id
            if (
                is_next
                and state
                and ("answer" not in fields or is_taken_as_failure(state, first, bad))
            ):
                return True
    return False


def _fails_the_comparison(baseline: Baseline, bad: Step, far: Step, near: Step) -> bool:
    """Whether a failed source is refused by the same comparison that refuses a deviating price.

    A contract that means to refuse without this source does so before it compares the two.
    """
    chain, target = baseline.chain, baseline.target
    assert isinstance(chain, Anvil)
    trace = Trace(target, baseline.shortest_settling)
    with mined(chain, trace) as (deployment, tracer, _):
        time = trace.times(deployment.start)[-1] + bad.gap
        failed, apart, close = (
            _comparisons(
                tracer.peek(time, deployment.whole_step(each.quotes, each.call, each.drawn, time))
            )
            for each in (bad, far, near)
        )
    deciding = {each for each in apart - close if each._replace(holds=not each.holds) in close}
    return bool(deciding & failed)


def _comparisons(frames: list[Frame]) -> set[_Comparison]:
    pairs = (pair for frame in frames for pair in pairwise(frame))
    return {
        _Comparison(each.depth, each.pc, bool(after.top(1)[0]))
        for each, after in pairs
        if each.op in ("LT", "GT", "SLT", "SGT")
    }
