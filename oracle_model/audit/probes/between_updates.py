"""Can it be read for as long as no update is due?"""

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    AfterFix,
    ProbeResult,
    hazard,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.findings.severity import Severity


@probe(
    "between-updates",
    Severity.HIGH,
    title="cannot be read between updates",
    sets_prices=False,
    hazard="it cannot be read a block after an update, or a block before the next is due",
    impact="The protocol cannot price anything for most of each interval.",
    advice="Let the value be read for longer than the interval between updates.",
)
def between_updates(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    if not target.updates:
        return ONLY_A_VIEW
    waits = {target.block_time: "a block after an update"}
    if baseline.interval > 2 * target.block_time:
        waits[baseline.interval - target.block_time] = "a block before the next update is due"
    for wait, words in waits.items():
        run = baseline.then(baseline.step(wait, update=False))
        if run.last is None:
            return hazard(
                f"{words} it gives no value", run, AfterFix(baseline.value, may_refuse=False)
            )
    return passed(f"it can be read {' and '.join(waits.values())}")
