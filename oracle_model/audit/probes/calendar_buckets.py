"""Can two samples be taken moments apart, though there is an interval?"""

from oracle_model.audit.results import (
    ProbeResult,
    hazard_against_control,
    not_applicable,
    passed,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.sampling import (
    history_interval,
    steps_before_one_counts,
    update_counts,
    with_a_sampled_move,
)
from oracle_model.durations import duration_text
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.traces.runner import start_of

_APART = 2
_LEAST_INTERVAL = 4 * _APART


@probe(
    "calendar-buckets",
    Severity.MEDIUM,
    title="takes two samples within its interval",
    line=Line.STORES,
    hazard="two samples 2 s apart both count, though there is an interval",
    impact="A price that is held for moments counts twice, so moving the value costs half as much.",
    advice="Count the interval from the last sample, and not by the clock's multiples.",
)
def calendar_buckets(baseline: Baseline) -> ProbeResult:
    interval, now = baseline.interval, baseline.now
    history = history_interval(baseline) if baseline.move.powers else None
    if history and not update_counts(baseline, [], history):
        return passed(
            f"its {duration_text(history)} are enforced: it samples the input's history at their "
            "multiples, whenever it is called"
        )
    if interval < _LEAST_INTERVAL or not baseline.target.updates:
        return not_applicable("it has no interval between samples to get around")
    baseline = with_a_sampled_move(baseline)
    *before, last = steps_before_one_counts(baseline) or [baseline.step(0)]
    if not update_counts(baseline, [*before, last.changed(gap=interval)], interval):
        return untested("one sample alone leaves no mark on its value")
    now += sum(each.gap for each in before)
    marks = []
    # Buckets count from 1970, from the deployment, or from the last sample that was on time.
    deployed = start_of(baseline.chain, baseline.target)
    for origin in dict.fromkeys((0, deployed % interval, now % interval)):
        edge = now + 3 * interval - (now - origin) % interval
        for time in (edge - 1, edge + interval // 2):
            marks.append(update_counts(baseline, [*before, last.changed(gap=time - now)], _APART))
    shown = next(filter(None, marks), None)
    if shown is None:
        return passed(f"its {duration_text(interval)} count from the last sample")
    if all(marks):
        return hazard_against_control(
            f"its interval of {duration_text(interval)} is not enforced", shown
        )
    summary = (
        f"two samples {_APART} s apart both count when a multiple of {duration_text(interval)} "
        "is between"
    )
    return hazard_against_control(summary, shown)
