"""Do many updates in a row weigh more than one?"""

from collections.abc import Iterator

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    AfterFix,
    ProbeResult,
    hazard,
    higher_price,
    moved_price,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import Baseline, is_in_range
from oracle_model.behaviour.effects import with_call
from oracle_model.calls.functions import Call
from oracle_model.durations import duration_text
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.targets.prices import oldest_age
from oracle_model.traces.steps import Step

_UPDATES, _RUNGS = 50, 10
_MARGIN = 1.2
"""A ladder of updates is a hazard only if it moves the value this many times as far as one."""


@probe(
    "compounding",
    Severity.HIGH,
    title="moves further when its update is repeated",
    line=Line.STORES,
    hazard="repeating the update moves it further than one update does",
    impact="Anyone can undo the smoothing in one block, so it guards against nothing.",
    advice="Take at most one sample in each interval, or weigh each by the time since the last.",
)
def compounding(baseline: Baseline) -> ProbeResult:
    if not baseline.target.updates:
        return ONLY_A_VIEW
    count = max(_UPDATES, baseline.move.samples)
    for call in baseline.target.updates:
        spaced = [with_call(call, baseline.step(baseline.move.gap, baseline.move.factor))] * count
        if abs(baseline.then(*spaced, *baseline.until_it_shows()).largest_change) <= baseline.noise:
            return untested(f"{count} updates leave no mark even when each is due")
        for words, first, again in _bursts(baseline, call, count):
            if found := _burst(baseline, words, first, [again] * (count - 1)):
                return found
    return _ratchet(baseline) or passed(f"{count} updates in one block weigh no more than one")


def _bursts(baseline: Baseline, call: Call, count: int) -> Iterator[tuple[str, Step, Step]]:
    """The bursts of updates to try: a description, the first step, and the repeated step."""
    target = baseline.target
    first = with_call(call, baseline.step(baseline.gap, baseline.move.factor))
    again = first.changed(gap=0)
    yield "in one block", first, again
    if baseline.interval > count:
        yield "a second apart", first, first.changed(gap=1)
    # The oracle may count its interval from when a sample was due, or from the round's timestamp.
    late = first.changed(gap=baseline.valid(count * baseline.gap))
    yield "in one block after a wait", late, again
    position = baseline.move.position
    if age := oldest_age(target.inputs[position], late.gap):
        aged = late.with_quote(position, age=age)
        yield f"in one block on a round {duration_text(age)} old", aged, aged.changed(gap=0)


def _burst(baseline: Baseline, words: str, first: Step, others: list[Step]) -> ProbeResult | None:
    # A value may lag its samples, so the reads that follow are compared too.
    after = baseline.until_it_shows()
    many = baseline.then(first, *others, *after)
    once = baseline.then(first, *(each.changed(call=None, drawn=()) for each in others), *after)
    for place in range(len(many.values) - len(after) - 1, len(many.values)):
        value, control = many.values[place], once.values[place]
        if value is not None and baseline.values_differ(value, control):
            summary = (
                f"{len(others) + 1} updates {words} at {moved_price(baseline)} move it "
                f"{percent(baseline.change(value))}, "
                f"where one moves it {percent(baseline.change(control))}"
            )
            return hazard(summary, many, AfterFix(control), place + 1)
    return None


def _ratchet(baseline: Baseline) -> ProbeResult | None:
    """Test whether a ladder of rising prices in one block gets around a limit on each update."""
    rungs = [baseline.step(0, baseline.move.size**count) for count in range(1, _RUNGS + 1)]
    rungs = [step for step in rungs if is_in_range(baseline.target, step.quotes)]
    if len(rungs) < 2:
        return None
    rungs[0] = rungs[0].changed(gap=baseline.gap)
    idle, after = [step.changed(call=None, drawn=()) for step in rungs], baseline.afterwards()
    run = baseline.then(*rungs, *after)
    singles = (
        baseline.then(*idle[:n], rungs[n], *idle[n + 1 :], *after) for n in range(len(rungs))
    )
    climbed, single = run.largest_change, max(each.largest_change for each in singles)
    if climbed <= _MARGIN * single + baseline.noise:
        return None
    summary = (
        f"{len(rungs)} updates in one block, each at {higher_price(baseline)}, move it "
        f"{percent(climbed)}, where one moves it {percent(single)} at most"
    )
    place = max(range(len(baseline.settling), len(run.values)), key=lambda n: run.values[n] or 0)
    after_fix = AfterFix(baseline.value, up_to=round(baseline.value * (1 + _MARGIN * single)))
    return hazard(summary, run, after_fix, place + 1)
