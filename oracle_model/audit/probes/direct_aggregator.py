"""Does it read a Chainlink feed's rounds from the aggregator, which refuses unlisted contracts?"""

from functools import partial

from oracle_model.audit.results import (
    ProbeResult,
    for_each_input,
    hazard_against_control,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.behaviour.sampling import Contrast
from oracle_model.findings.severity import Severity
from oracle_model.inputs.chainlink import RESTRICTED, ROUND_FUNCTIONS, Chainlink


@probe(
    "direct-aggregator",
    Severity.HIGH,
    title="reads rounds from a feed's aggregator",
    input_kind=Chainlink,
    hazard="it reads rounds from the aggregator behind a feed, and fails when that refuses it",
    impact="Chainlink's aggregators give their rounds only to contracts that they list, "
    "so on a real chain it has no price.",
    advice="Read rounds through the feed's proxy. Ask the aggregator only for its bounds.",
)
def direct_aggregator(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    feeds = [place for place, each in enumerate(target.inputs) if isinstance(each, Chainlink)]
    read_directly = [each for each in feeds if _reads_the_aggregator(baseline, each)]
    if not read_directly:
        return None
    return for_each_input(target, read_directly, partial(_when_it_is_refused, baseline))


def _reads_the_aggregator(baseline: Baseline, position: int) -> bool:
    made = calls_made(baseline)
    aggregator = made.deployment.addresses[f"{baseline.target.inputs[position].id}.aggregator"]
    return any(each.to == aggregator and each.data[:4] in ROUND_FUNCTIONS for each in made.calls)


def _when_it_is_refused(baseline: Baseline, position: int) -> ProbeResult:
    state = where_it_matters(baseline, position)
    factor = 1 if state.move.only_refused else state.move.factor
    first, *later = [*state.lasting(state.step(state.move.gap, factor)), *state.afterwards(factor)]
    run = state.then(first.with_quote(position, condition=RESTRICTED), *later)
    control = state.then(first, *later)
    if not run.differs_from(control):
        return passed("it works on when the aggregator refuses it")
    what = "gives no value" if run.last is None else "does not follow the price"
    summary = f"it reads the aggregator directly, and {what} when that refuses unlisted contracts"
    return hazard_against_control(summary, Contrast(run, control), may_refuse=False)
