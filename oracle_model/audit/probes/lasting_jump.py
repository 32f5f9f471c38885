"""Is a large jump of the price followed in the end, or does a deviation band freeze the value?"""

from bisect import bisect_left
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    hazard,
    measured,
    not_applicable,
    passed,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import DAY, HOUR, Baseline, Experiment, is_in_range
from oracle_model.behaviour.growth_cap import daily_growth_cap
from oracle_model.findings.severity import Severity
from oracle_model.traces.steps import Step

_JUMPS = tuple(Fraction(each, 100) for each in (130, 70, 200, 50, 1_000, 10, 10_000, 1))
_STEPS_OF_EACH_GAP = 30
_FOLLOWED = 1e-3
"""A jump is tried only if a fresh instance reads the new price within this relative error."""
_STUCK = 0.05
"""A value that has stopped with more than this share of a jump left has not followed it."""
_NO_PROGRESS = 1e-4
_WHOLE = 10_000
"""A band is measured in basis points."""
_WIDEST_RISE, _WIDEST_FALL = 9 * _WHOLE, 9_000


@probe(
    "lasting-jump",
    Severity.MEDIUM,
    title="never follows a lasting jump",
    hazard="the price jumps and stays, and the oracle never follows, though a new deployment "
    "would take that price",
    impact="After a real crash it keeps the old price or stops, and bad debt builds up.",
    advice="Widen the band with time, or cut a large move short and do not drop it.",
)
def lasting_jump(baseline: Baseline) -> ProbeResult:
    rise, fall = (
        _largest_taken(baseline, 1, _WIDEST_RISE),
        _largest_taken(baseline, -1, _WIDEST_FALL),
    )
    band = {"largest_rise_percent": rise, "largest_fall_percent": fall}
    moves = {name: change for name, change in band.items() if change is not None}
    result = _follows(
        baseline, [1 + change * Fraction(3, 2) for change in moves.values() if change]
    )
    if not moves:
        return result
    words = f"the largest move that it takes is {' or '.join(map(percent, moves.values()))}"
    figures = {name: float(100 * change) for name, change in moves.items()}
    if result.status is ProbeStatus.NOT_APPLICABLE:
        return measured(words, **figures)
    return replace(result, summary=f"{result.summary}; {words}", figures=figures)


def _largest_taken(baseline: Baseline, sign: int, widest: int) -> Fraction | None:
    """The largest sudden move that still changes the value, or None if no band is found."""

    def step(points: int) -> Step:
        return baseline.step(baseline.gap, 1 + Fraction(sign * points, _WHOLE))

    def refused(points: int) -> bool:
        run = baseline.then(*baseline.lasting(step(points)), *baseline.afterwards())
        return abs(run.largest_change) <= baseline.noise

    def invalid(points: int) -> bool:
        return not is_in_range(baseline.target, step(points).quotes)

    widest = bisect_left(range(widest + 1), True, key=invalid) - 1
    least = int(abs(baseline.move.both_ways[sign < 0] - 1) * _WHOLE)
    if widest > least and refused(least):  # its band is narrower on this side
        least = 1
    if widest <= least or not refused(widest) or refused(least):
        return None
    first_refused = bisect_left(range(widest), True, lo=least + 1, key=refused)
    return Fraction(sign * (first_refused - 1), _WHOLE)


def _follows(baseline: Baseline, beyond_its_band: list[Fraction]) -> ProbeResult:
    if baseline.target.pushed:
        return not_applicable("its keeper chooses the prices, and can reach any in steps")
    followed, cap = [], daily_growth_cap(baseline)
    for factor in (*_JUMPS, *(each for each in beyond_its_band if each > 0)):
        if (cap and factor > 1) or not _takes_from_the_start(baseline, factor):
            continue
        run = _jump(baseline, factor)
        right = baseline.fresh_value(run.trace.steps[-1].quotes) or baseline.value
        if state := _failure(baseline, run, Fraction(right, baseline.value)):
            days = sum(step.gap for step in run.trace.steps[len(baseline.settling) :]) / DAY
            summary = f"{days:.3g} days after a lasting jump of {percent(factor - 1)} it {state}"
            return hazard(summary, run, AfterFix(right, may_refuse=False))
        followed.append(factor)
    if not followed:
        return not_applicable("it takes no price that is far away, even from the start")
    low, high = percent(min(followed) - 1), percent(max(followed) - 1)
    summary = f"it follows lasting jumps of {low} to {high}"
    return passed(
        f"{summary}, and rises by {percent(cap)} a day, as its cap allows" if cap else summary
    )


def _failure(baseline: Baseline, run: Experiment, factor: Fraction) -> str | None:
    """How the value failed to follow the jump, in words. None if it arrived or is on its way."""
    change = baseline.change(run.last)
    if change is None:
        return "gives no value"
    if abs(change) <= baseline.noise:
        return "serves the old price"
    left, earlier = abs(factor - 1 - change), baseline.change(run.values[-_STEPS_OF_EACH_GAP - 1])
    has_stopped = earlier is not None and abs(change - earlier) < left * _NO_PROGRESS
    if has_stopped and left > _STUCK * abs(factor - 1):
        return f"has stopped at {percent(change)}"
    return None


def _takes_from_the_start(baseline: Baseline, factor: Fraction) -> bool:
    """Whether a fresh instance accepts the moved price.

    This tells a deviation band from a fixed bound or a cap, which holds a fresh instance back too.
    """
    step = baseline.step(baseline.gap, factor)
    if not is_in_range(baseline.target, step.quotes):
        return False
    value = baseline.fresh_value(step.quotes)
    if not baseline.move.proportional:  # as for a root of the price, or a sum of two prices
        return value is not None and baseline.values_differ(value, baseline.value)
    return value is not None and abs(value / (baseline.value * factor) - 1) < _FOLLOWED


def _jump(baseline: Baseline, factor: Fraction) -> Experiment:
    steps = baseline.lasting(baseline.step(baseline.gap, factor))
    for gap in (HOUR, DAY, baseline.settling[0].gap):
        steps += [
            baseline.step(baseline.valid(max(gap, baseline.gap)), factor)
        ] * _STEPS_OF_EACH_GAP
    return baseline.then(*steps)
