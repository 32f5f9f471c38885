"""After a crash, does it serve zero, a negative value, or one that a cast has made huge?"""

from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline, can_show
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import REVERTING

_FALLS = {10: "90%", 1_000: "99.9%"}
_HUGE = 10**9
"""A rise by this factor in a crash is a bad cast, even for a value not proportional to price."""
_LEAST_SAMPLES = 300
"""An overshoot comes within a filter's warm-up, or within this many samples."""


@probe(
    "non-positive-served",
    Severity.HIGH,
    title="serves a price that is not positive",
    hazard="after a crash it serves zero, a negative value or a wrapped one, "
    "or it serves zero when an input reverts",
    impact="A filter that overshoots values everything at nothing, or at a fortune.",
    advice="Refuse or clamp a result that is not positive, before it is cast.",
)
def non_positive_served(baseline: Baseline) -> ProbeResult:
    tried, highest = [], baseline.value * (3 if baseline.move.proportional else _HUGE)
    for parts, words in _FALLS.items():
        low = baseline.step(baseline.move.gap, Fraction(1, parts))
        if baseline.value < parts or not can_show(baseline.target, low.quotes):
            continue
        tried.append(words)
        run = baseline.then(*[low] * max(len(baseline.settling), _LEAST_SAMPLES))
        for count, value in enumerate(run.later_values, 1):
            if value is not None and not 0 < value < highest:
                what = (
                    "a huge value, as from a cast" if value > 0 else "a value that is not positive"
                )
                summary = f"{count} sample(s) after a fall to 1/{parts} it serves {what}"
                return hazard(
                    summary, run, AfterFix(1, up_to=baseline.value), len(baseline.settling) + count
                )
    if found := _when_an_input_reverts(baseline):
        return found
    if not tried:
        return not_applicable("a tenth of its price cannot be shown")
    return passed(f"after falls of {' and '.join(tried)} it serves only positive values")


def _when_an_input_reverts(baseline: Baseline) -> ProbeResult | None:
    for position, source in enumerate(baseline.target.inputs):
        if source.traits.has_price and REVERTING in source.conditions:
            run = baseline.then(
                baseline.step(baseline.gap).with_quote(position, condition=REVERTING)
            )
            if run.last == 0:
                summary = (
                    f"when {source.id} reverts it serves 0; if that means no price, set invalid = 0"
                )
                return hazard(summary, run, AfterFix(1, up_to=2 * baseline.value))
    return None
