"""If it is a pool's time-weighted average, does a read include the time since the last trade?"""

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import DAY, Baseline
from oracle_model.behaviour.effects import with_call
from oracle_model.durations import duration_text
from oracle_model.findings.severity import Severity

_WAIT = 30 * DAY
_MATERIAL = 0.1
"""The fraction of the move that a read may leave out."""


@probe(
    "view-lag",
    Severity.HIGH,
    title="ignores the time since the last trade",
    sets_prices=False,
    hazard="it is a pool's own average, and a read ignores the time since the last trade",
    impact="In a quiet pool the value stays old, and then jumps at the next trade.",
    advice="Have the read add the time since the last trade, as the next trade would.",
)
def view_lag(baseline: Baseline) -> ProbeResult | None:
    """Applies only to pools. The lag of an oracle with a keeper is covered by stale-value."""
    target = baseline.target
    if not target.updates or not (target.trades or target.prices.are_observed):
        return None
    moved, wait = baseline.step(baseline.gap, baseline.move.size), baseline.valid(_WAIT)
    # The second trade leaves the price as it is, or is the smallest if no trade can.
    again = with_call(target.updates[0], baseline.holding(moved))
    run = baseline.then(moved, moved.changed(gap=wait, call=None, drawn=()))
    late = baseline.then(moved, again.changed(gap=wait))
    prompt = baseline.then(moved, again.changed(gap=baseline.gap))
    viewed, written, soon = (baseline.change(each.last) for each in (run, late, prompt))
    if viewed is None:
        return passed(f"it gives no value {duration_text(wait)} after a trade")
    if written is None or soon is None or abs(written - soon) <= baseline.noise:
        return not_applicable("the time between two trades leaves no mark on its value")
    if abs(written - viewed) <= _MATERIAL * abs(written - soon):
        return passed("a read includes the time since the last trade")
    summary = (
        f"{duration_text(wait)} after a trade a read has moved {percent(viewed)}, but another "
        f"trade then takes it to {percent(written)} at once"
    )
    return hazard(summary, run, AfterFix(late.last))
