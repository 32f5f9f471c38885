"""Does it keep working when a Chainlink feed gets a new aggregator, whose rounds count from 1?"""

from functools import partial

from oracle_model.audit.results import (
    ProbeResult,
    for_each_input,
    hazard,
    hazard_against_control,
    instead_of,
    passed,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import Baseline, moved
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.sampling import Contrast
from oracle_model.findings.severity import Severity
from oracle_model.inputs.chainlink import NEW_PHASE, Chainlink

_SAME_WITHIN = 1e-3


@probe(
    "phase-change",
    Severity.MEDIUM,
    title="fails when a feed changes its aggregator",
    input_kind=Chainlink,
    hazard="it fails, or misreads history, when a feed moves to a new aggregator",
    impact="At an upgrade that Chainlink makes without notice, "
    "the oracle stops or gives a wrong value.",
    advice="Read through the proxy, and do not take the round before to be the id less one.",
)
def phase_change(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    feeds = [place for place, each in enumerate(target.inputs) if isinstance(each, Chainlink)]
    return for_each_input(target, feeds, partial(_across_the_change, baseline))


def _across_the_change(baseline: Baseline, position: int) -> ProbeResult:
    state = where_it_matters(baseline, position)
    sound, after = state.step(state.move.gap), state.until_it_shows()
    changed = sound.with_quote(position, condition=NEW_PHASE)
    run, control = state.then(changed, *after), state.then(sound, *after)
    for value, right in zip(run.later_values, control.later_values, strict=True):
        if right is not None and state.values_differ(value, right):
            what = (
                "gives no value"
                if value is None
                else f"misreads a steady price by {percent(value / right - 1)}"
            )
            return hazard_against_control(
                f"when the feed has a new aggregator, it {what}", Contrast(run, control)
            )

    # It may also go on reading the old aggregator, or wait for a round id that never comes.
    factor = state.move.factor ** state.move.powers[0][1]
    later = state.settled_on(moved(state.quotes, state.target.market.moved_with(position), factor))
    run, control = state.then(changed, *later), state.then(sound, *later)
    if control.last and (
        run.last is None
        or abs(run.last / control.last - 1) > _SAME_WITHIN + abs(control.last / state.value - 1) / 4
    ):
        what = "gives no value" if run.last is None else "does not follow the price"
        summary = f"{len(later)} rounds after the feed has a new aggregator, it {what}"
        return hazard(summary, run, instead_of(run.last, control.last))
    return passed("it works on when the feed has a new aggregator")
