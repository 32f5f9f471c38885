"""On an L2, does it heed the sequencer's uptime feed?"""

from functools import partial

from oracle_model.audit.reactions import reaction, usage
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    for_each_input,
    hazard,
    hazard_against_control,
    passed,
    probe,
)
from oracle_model.behaviour.added_inputs import with_added_feed
from oracle_model.behaviour.baseline import DAY, Baseline
from oracle_model.behaviour.sampling import Contrast
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Quote
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.traces.steps import Step

_DOWN_FOR = 7 * DAY
"""Longer than any grace period, so that one cannot be mistaken for a check of the status."""
_JUST_NOW = 10
_STALE_PRICES = (
    "The feeds stop with the sequencer, so whoever gets through first trades at old prices."
)


@probe(
    "no-sequencer",
    Severity.MEDIUM,
    title="does not check the sequencer",
    sets_prices=False,
    hazard="`l2` is true, and it serves a price while the sequencer is down",
    impact=_STALE_PRICES,
    advice="Read Chainlink's uptime feed, and refuse while it is down and for a while after.",
)
def no_sequencer(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    if not target.description.contract.l2:
        return None
    summary, positions = "it serves a price while the sequencer is down", _sequencers(baseline)
    if not positions:
        summary += ", since it has no uptime feed"
        positions = [len(target.inputs)]
        baseline = with_added_feed(baseline, Sequencer(id="uptime"), Quote(0))
    down = baseline.step(baseline.gap)
    for position in positions:
        down = down.with_quote(position, condition="down", age=_DOWN_FOR)
    run = baseline.then(down)
    if run.last is None:
        return passed("it gives no value while the sequencer is down")
    return hazard(summary, run, AfterFix())


@probe(
    "sequencer-down",
    Severity.MEDIUM,
    title="uses prices while the sequencer is down",
    input_kind=Sequencer,
    line=Line.TAKES,
    hazard="it uses a price while the sequencer is down",
    impact=_STALE_PRICES,
    advice="Refuse unless the uptime feed's answer is 0.",
)
def sequencer_down(baseline: Baseline) -> ProbeResult:
    check = partial(_used_while, baseline, "the sequencer is down", "down", _DOWN_FOR)
    return for_each_input(baseline.target, _sequencers(baseline), check)


@probe(
    "sequencer-grace",
    Severity.MEDIUM,
    title="has no grace period after the sequencer is back",
    input_kind=Sequencer,
    line=Line.TAKES,
    hazard="it uses a price 10 s after the sequencer is back, or counts its grace from `updatedAt`",
    impact="Borrowers are liquidated before they have had a chance to add collateral.",
    advice="Refuse until a grace period, such as an hour, has passed since the feed's startedAt.",
)
def sequencer_grace(baseline: Baseline) -> ProbeResult:
    def check(position: int) -> ProbeResult:
        words = f"the sequencer has been up for only {_JUST_NOW} s"
        result = _used_while(baseline, words, "restarted", _JUST_NOW, position)
        sound = baseline.step(baseline.gap)
        run = baseline.then(sound.with_quote(position, condition="refreshed"))
        control = baseline.then(sound)
        if result.status is ProbeStatus.PASSED and run.last is None and control.last is not None:
            summary = (
                "it counts its grace period from updatedAt, so it refuses when the same "
                "status is written again"
            )
            return hazard_against_control(summary, Contrast(run, control), may_refuse=False)
        return result

    return for_each_input(baseline.target, _sequencers(baseline), check)


@probe(
    "sequencer-not-started",
    Severity.MEDIUM,
    title="trusts an uptime feed that has not started",
    input_kind=Sequencer,
    line=Line.TAKES,
    hazard="it uses a price while the uptime feed has no start time",
    impact="Until Arbitrum's uptime feed is set up, the grace period counts from 1970.",
    advice="Refuse if the uptime feed's startedAt is 0.",
)
def sequencer_not_started(baseline: Baseline) -> ProbeResult:
    words = "the uptime feed has no start time yet"
    return for_each_input(
        baseline.target,
        _sequencers(baseline),
        partial(_used_while, baseline, words, "not-started", 0),
    )


def _sequencers(baseline: Baseline) -> list[int]:
    return [n for n, each in enumerate(baseline.target.inputs) if isinstance(each, Sequencer)]


def _used_while(
    baseline: Baseline, words: str, condition: str, age: int, position: int
) -> ProbeResult:
    def spoil(step: Step) -> Step:
        return step.with_quote(position, age=age, condition=condition)

    found = usage(baseline, spoil)
    if found.used:
        return found.as_hazard(f"a price is used while {words}")
    what = reaction(baseline, position, spoil(baseline.step(0)))
    return passed(f"no price is used while {words}: {what}")
