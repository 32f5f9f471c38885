"""If it takes signed prices, can the caller replay an old one, or choose between two?"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    hazard_against_control,
    passed,
    probe,
    untested,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.behaviour.sampling import Contrast
from oracle_model.calls.functions import Call
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.pyth import Pyth
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Step, Trace, call_text

_PYTH_UPDATES = (
    "updatePriceFeeds(bytes[])",
    "updatePriceFeedsIfNecessary(bytes[],bytes32[],uint64[])",
    "parsePriceFeedUpdates(bytes[],bytes32[],uint64,uint64)",
)
_LONGEST_REPLAY = 64
"""The most samples before a replay. Each must be mined, as a simulation checks no signature."""


@probe(
    "replayed-report",
    Severity.HIGH,
    title="takes a signed report again",
    sets_prices=False,
    line=Line.STORES,
    hazard="a signed report that was used, or an older one, is taken again",
    impact="Anyone can bring back whichever past price suits them, or keep an old one alive.",
    advice="Sign the price together with its time, and take only a report that is "
    "newer than the last.",
)
def replayed_report(baseline: Baseline) -> ProbeResult | None:
    calls = [each for each in baseline.target.updates if each.is_signed]
    if not calls:
        return None
    brief = replace(baseline, settling=baseline.shortest_settling)
    for call in calls:
        first = brief.step(brief.move.gap, brief.move.factor).changed(
            call=call, drawn=call.least_drawn
        )
        if not brief.then(first).seen.calls[-1][0]:
            return untested(
                f"{call.function.signature} does not take a report that is properly signed"
            )
        for words, before, replayed in _replays(brief, first):
            after = [brief.step(brief.move.gap, update=False), *brief.afterwards()]
            idle = replayed.changed(call=None, drawn=())
            run, control = (_mined(brief, *before, each, *after) for each in (replayed, idle))
            if run.seen.calls[-len(after) - 1][0] and run.differs_from(control):
                return hazard_against_control(
                    f"{call.function.signature} takes {words}", Contrast(run, control)
                )
    return passed("a signed report is taken only once, and only while it is the newest")


def _replays(baseline: Baseline, first: Step) -> Iterator[tuple[str, list[Step], Step]]:
    """The replays to try: a description, the steps before the replay, and the replay itself.

    The waits are kept short, since the contract may refuse a report for its age alone.
    """
    call, gap = first.call, baseline.move.gap
    assert call is not None
    usual = first.changed(quotes=baseline.quotes)

    def again(step: Step, steps_ago: int, wait: int) -> Step:
        dated = call.dated_by(-(steps_ago - 1) * gap - wait)
        words = f"{call.function.name}, signed at {steps_ago} step(s) before"
        return step.changed(gap=wait, call=replace(dated, reuses_signature=steps_ago, words=words))

    # A median shows a replayed report only if that report tips it, so try each count of samples.
    for count in dict.fromkeys((1, *range(2, min(baseline.move.samples, _LONGEST_REPLAY) + 1))):
        before = [*[first] * count, usual]
        yield "an old report again, after a newer one", before, again(first, 2, gap)
    wait = baseline.valid(max(gap, _lifetime(baseline) * 3 // 4))
    for each in dict.fromkeys((gap, wait)):
        yield "the last report again", [first], again(first, 1, each)
    yield "an old report's signature for another price", [usual], again(first, 1, gap)
    redated = replace(
        call, reuses_signature=2, words=f"{call.function.name}, with an old signature"
    )
    yield "an old report again under a new date", [first, usual], first.changed(call=redated)
    if (older := call.dated_by(-gap - 1)).args != call.args:  # a report with no date has no age
        yield "a report that is older than the last", [usual], first.changed(call=older)


def _lifetime(baseline: Baseline) -> int:
    """Roughly how many seconds the oracle serves a value after an update, or 0 if for ever."""
    waits = (baseline.valid(2**power) for power in range(4, 22))
    served = [each for each in waits if baseline.then(baseline.step(each, update=False)).last]
    return served[-1] if 0 < len(served) < 18 else 0


def _mined(baseline: Baseline, *steps: Step) -> Experiment:
    run = run_trace(
        baseline.chain, Trace(baseline.target, (*baseline.settling, *steps)), mined=True
    )
    return Experiment(run.trace, run.seen, run.batch, run.result, baseline)


@probe(
    "two-prices",
    Severity.LOW,
    title="lets a caller choose between two prices",
    sets_prices=False,
    line=Line.STORES,
    hazard="a caller who brings Pyth's updates or signed reports can choose between two valid "
    "prices in one block",
    impact="They open a trade at one price and close it at the other, with no risk.",
    advice="Keep the first price of each block, or settle an order at a price from "
    "after it was placed.",
)
def two_prices(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    pyths = [place for place, each in enumerate(target.inputs) if isinstance(each, Pyth)]
    pulled = [each for each in pyths if calls_made(baseline).to_input(each, *_PYTH_UPDATES)]
    calls = [each for each in target.updates if each.is_signed or pulled]
    if not calls:
        return None
    for call in calls:
        # Two prices, published a second apart, are both fresh.
        second = baseline.step(0, _small_move(baseline)).changed(call=call, drawn=call.least_drawn)
        first = baseline.step(baseline.valid(baseline.gap + 2)).changed(
            call=_earlier(call), drawn=call.least_drawn
        )
        for position in pyths:
            first = first.with_quote(position, age=1)
        run = baseline.then(first, second)
        one, two = run.values[-2:]
        if not run.seen.calls[-2][0] or one is None:
            return untested(
                f"{call_text(target, first)} does not take a price that is a second old"
            )
        if two is not None and baseline.values_differ(one, two):
            summary = (
                f"two calls of {call.function.signature} in one block give "
                f"{value_text(target, one)} and then {value_text(target, two)}"
            )
            return hazard(summary, run, AfterFix(one))
    return passed("a second update in one block leaves the first one's price")


def _earlier(call: Call) -> Call:
    return call.dated_by(-1) if call.is_signed else call


def _small_move(baseline: Baseline) -> Fraction:
    size = min(baseline.move.size, Fraction(103, 100))
    return 1 / size if baseline.move.falls else size
