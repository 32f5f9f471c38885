"""Does it last: through a flood of updates, at the top price for decades, and past 2106?"""

from collections.abc import Sequence

from oracle_model.audit.probes.wrap_around import factors
from oracle_model.audit.results import (
    ONLY_A_VIEW,
    AfterFix,
    ProbeResult,
    hazard,
    instead_of,
    not_applicable,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import DAY, Baseline, Experiment
from oracle_model.durations import duration_text
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.traces.steps import Step

_FLOOD = 4_200
"""More than a ring of 4,096 observations holds."""
_WRAP = 2**32
_MOST_WAITS = 64
_WEEK = 7 * DAY
_AGREES_WITHIN = 0.01


@probe(
    "flood",
    Severity.HIGH,
    title="can be moved or stopped by a flood of updates",
    line=Line.STORES,
    hazard="up to 4,200 updates in one block move or stop a steady price",
    impact="For the cost of gas, anyone can push the real history out of the window.",
    advice="Write at most one observation in each block or interval.",
)
def flood(baseline: Baseline) -> ProbeResult:
    if not baseline.target.updates:
        return ONLY_A_VIEW
    # The flood comes in the block of the last sample, whose value it must leave as it is.
    run = baseline.then(*[baseline.step(0)] * _FLOOD)
    for count, value in enumerate(run.later_values, 1):
        change = baseline.change(value)
        if change is None or abs(change) > _AGREES_WITHIN:
            summary = f"{count:,} more update(s) in one block move a steady price {percent(change)}"
            return hazard(
                summary, run, instead_of(value, baseline.value), len(baseline.settling) + count
            )
    return passed(f"{_FLOOD:,} updates in one block leave a steady price as it is")


@probe(
    "top-price",
    Severity.LOW,
    title="fails at its highest price",
    line=Line.COMPUTES,
    hazard="it fails at the highest price that it takes, over gaps of `max_gap`",
    impact="A running total overflows, and the oracle stops for good.",
    advice="Widen the total, or let it wrap on purpose in an unchecked block.",
)
def top_price(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    gap = baseline.valid(target.sampling.clock.max_gap)
    count = min((_WRAP - 1 - baseline.now) // gap, _MOST_WAITS)
    control = baseline.then(*[baseline.step(gap)] * count)
    if not count or control.last is None:
        return not_applicable("it gives no value after long gaps at an everyday price either")
    for factor in reversed(list(factors(baseline))):
        step = baseline.step(gap, factor)
        start = baseline.settled_on(step.quotes)
        settled = baseline.run(start)
        # Skip a price that even a fresh deployment refuses, caps or misreads.
        misread = abs((settled.last or 0) / (baseline.value * factor) - 1) > _AGREES_WITHIN
        if misread or not settled.seen.calls[-1][0]:
            continue
        position = baseline.move.position
        price = format_fixed(step.quotes[position].answer, target.inputs[position].decimals)
        run = baseline.run([*start, *[step] * count])
        waits = f"gap(s) of {duration_text(gap)} at a price of {price}"
        if failure := _first_failure(run, control, count, float(factor)):
            place, words, after_fix = failure
            summary = f"after {place + 1 - len(start)} {waits}, {words}"
            return hazard(summary, run, after_fix, place + 1)
        return passed(f"it still works after {count} {waits}")
    _ = baseline.move.position  # raises NoEvidence if no price moves the value at all
    return not_applicable("it takes no higher price")


@probe(
    "time-wrap",
    Severity.LOW,
    title="fails when a timestamp passes 32 bits",
    line=Line.COMPUTES,
    hazard="it fails once the time passes 2^32 s, in 2106",
    impact="The oracle stops or misreads its window when a 32-bit time wraps.",
    advice="Subtract 32-bit times in an unchecked block, or keep 40 bits.",
)
def time_wrap(baseline: Baseline) -> ProbeResult:
    move = baseline.move
    moved = [*baseline.lasting(baseline.step(move.gap, move.size)), *baseline.afterwards(move.size)]
    crossing = [*baseline.settling, *moved, *baseline.settling]
    # 2^32 s falls between two steps, just before the price moves.
    wait = _WRAP - 1 - baseline.now - sum(step.gap for step in baseline.settling)
    # The control is whole weeks earlier, so that its weekdays and times of day are the same.
    earlier = (sum(step.gap for step in crossing) // _WEEK + 1) * _WEEK
    if wait <= earlier or wait > _MOST_WAITS * baseline.target.sampling.clock.max_gap:
        return not_applicable("its max_gap does not let a trace reach 2^32 s")
    run, control = (
        baseline.then(*_waits(baseline, each), *crossing) for each in (wait, wait - earlier)
    )
    if control.last is None:
        return untested("it gives no value in the years before 2^32 s either")
    if failure := _first_failure(run, control, len(moved) + len(baseline.settling)):
        place, words, after_fix = failure
        return hazard(
            f"once the time has passed 2^32 s, in 2106, {words}", run, after_fix, place + 1
        )
    return passed("it works on when the time passes 2^32 s, in 2106")


def _waits(baseline: Baseline, seconds: int) -> Sequence[Step]:
    """Steps whose gaps add up to `seconds`, split so that none exceeds max_gap."""
    unit = baseline.target.sampling.clock.unit
    share, rest = divmod(seconds // unit, _MOST_WAITS)
    return [baseline.step((share + int(number < rest)) * unit) for number in range(_MOST_WAITS)]


def _first_failure(
    run: Experiment, control: Experiment, last: int, scale: float = 1
) -> tuple[int, str, AfterFix] | None:
    """The first of the `last` steps at which a run does worse than its control, or None.

    Returns the step's index, a description, and what a fix should do. The run's values should be
    `scale` times the control's.
    """
    target = run.trace.target
    for back in range(-last, 0):
        place, value, expected = len(run.values) + back, run.values[back], control.values[back]
        ok, reason = run.seen.calls[back]
        if control.seen.calls[back][0] and not ok:
            return (
                place,
                f"an update reverts: {target.describe_revert(reason)}",
                AfterFix(call_succeeds=True),
            )
        if expected and value is None:
            return place, "it gives no value", instead_of(value, round(expected * scale))
        if expected and value is not None and abs(value / (expected * scale) - 1) > _AGREES_WITHIN:
            words = f"its value is off by {percent(value / (expected * scale) - 1)}"
            return place, words, instead_of(value, round(expected * scale))
    return None
