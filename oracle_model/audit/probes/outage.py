"""Does it work again after a long time without updates?"""

from oracle_model.audit.results import AfterFix, ProbeResult, hazard, passed, probe
from oracle_model.behaviour.baseline import YEAR, Baseline
from oracle_model.durations import duration_text
from oracle_model.findings.severity import Severity


@probe(
    "outage",
    Severity.MEDIUM,
    title="does not recover from an outage",
    sets_prices=False,
    hazard="it does not recover after a year without updates",
    impact="One outage of the keeper ends the oracle for good.",
    advice="Start anew from the next sample once the last one is too old.",
)
def outage(baseline: Baseline) -> ProbeResult:
    wait = baseline.valid(YEAR)
    words = "a year" if wait >= YEAR else f"its max_gap of {duration_text(wait)}"
    run = baseline.then(baseline.step(wait), *baseline.settling)
    change = baseline.change(run.last)
    if change is None or abs(change) > 0.01:
        summary = f"after {words} without updates it does not recover"
        return hazard(summary, run, AfterFix(baseline.value, may_refuse=False))
    return passed(f"it recovers after {words} without updates")
