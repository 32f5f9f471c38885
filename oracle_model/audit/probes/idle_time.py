"""Does a sample after a long wait weigh more than a prompt one?"""

import math

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    hazard,
    measured,
    moved_price,
    not_applicable,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import DAY, Baseline, Experiment
from oracle_model.behaviour.effects import with_call
from oracle_model.behaviour.growth_cap import daily_growth_cap
from oracle_model.behaviour.paths import unlisted_paths
from oracle_model.calls.functions import Call
from oracle_model.durations import duration_text
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity

_MARGIN = 1.2
"""A late sample is a hazard only if it weighs this many times as much as a prompt one."""
_LATER_MARGIN = 2
"""The margin for later reads. It is wider, as the wait may shift a window and so shorten it."""
_LONGEST_WAIT = 2**30


@probe(
    "idle-time",
    Severity.MEDIUM,
    title="gives idle time to the next sample",
    sets_prices=False,
    line=Line.STORES,
    hazard="a sample after a long wait weighs more than a prompt one, through any function that "
    "takes a price. A cap on growth of up to 1% a day is `measured`",
    impact="After a quiet spell, one moved price takes the value over.",
    advice="Weigh the time that has passed with the price that stood then, and not with the new "
    "one.",
)
def idle_time(baseline: Baseline) -> ProbeResult:
    gap = baseline.gap
    waits = (10 * gap, max(100 * gap, DAY), max(1_000 * gap, 30 * DAY))
    longer = [each for each in (baseline.valid(min(w, _LONGEST_WAIT)) for w in waits) if each > gap]
    if not longer:
        return not_applicable("max_gap allows no long wait")
    if cap := daily_growth_cap(baseline):
        return measured(
            f"a cap lets it grow by {percent(cap)} a day, and time alone adds to that room"
        )
    others = (
        ()
        if baseline.target.prices.are_observed
        else (*baseline.target.updates[1:], *unlisted_paths(baseline))
    )
    results = [_probe(baseline, call, list(dict.fromkeys(longer))) for call in (None, *others)]
    return next((each for each in results if each.status is ProbeStatus.HAZARD), results[0])


def _probe(baseline: Baseline, call: Call | None, waits: list[int]) -> ProbeResult:
    """Compare late samples with a prompt one, made through `call` or else the usual update."""
    # A median shows only a price that lasts.
    for count in dict.fromkeys((1, baseline.move.samples)):
        prompt = _after(baseline, call, baseline.gap, count)
        runs = {idle: _after(baseline, call, idle, count) for idle in waits}
        for idle, late in runs.items():
            if found := _outweighs(baseline, call, idle, late, prompt):
                return found
        if all(set(each.later_values) == {None} for each in runs.values()):
            return not_applicable("it gives no value after a late sample")
        if abs(prompt.largest_change) > baseline.noise:
            return passed("a sample after a long wait weighs no more than a prompt one")
    return untested("a prompt sample leaves no mark on its value")


def _after(baseline: Baseline, call: Call | None, wait: int, count: int) -> Experiment:
    """Run `count` samples of a moved price, the first after `wait`, and then the usual price."""
    step = baseline.step(wait, baseline.move.factor)
    step = with_call(call, step) if call else step
    moved = [step, *[step.changed(gap=baseline.move.gap)] * (count - 1)]
    return baseline.then(*moved, *baseline.until_it_shows())


def _outweighs(
    baseline: Baseline, call: Call | None, idle: int, late: Experiment, prompt: Experiment
) -> ProbeResult | None:
    start = len(baseline.settling)
    sample = (
        "trade" if baseline.target.prices.are_observed else f"sample at {moved_price(baseline)}"
    )
    if call:
        sample = f"call of {call.function.signature} at {moved_price(baseline)}"
    for place in range(start, len(late.values)):
        change, when = baseline.change(late.values[place]), "at once"
        usual, margin = baseline.change(prompt.values[place]), _MARGIN
        if place > start or usual is None:
            usual, margin, when = prompt.largest_change, _LATER_MARGIN, "in the end"
        if change is not None and abs(change) > margin * abs(usual) + baseline.noise:
            summary = (
                f"after {duration_text(idle)} idle, one {sample} moves it {percent(change)} "
                f"{when}, against {percent(usual)} after {duration_text(baseline.gap)}"
            )
            up_to = round(baseline.value * (1 + math.copysign(margin * usual, change)))
            return hazard(summary, late, AfterFix(baseline.value, up_to=up_to), place + 1)
    return None
