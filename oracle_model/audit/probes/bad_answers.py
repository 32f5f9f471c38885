"""Does it take an answer that is no price: zero, a negative one, or one stuck at a feed's bound?"""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial

from oracle_model.audit.reactions import halt_after, is_taken_as_failure, reaction, with_bad_step
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    for_each_input,
    hazard,
    not_applicable,
    not_tried,
    passed,
    percent,
    probe,
    worst_of,
)
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.bounded import Bounded

_WITHIN_BOUND = Fraction(107, 100)
"""An aggregator rejects a report beyond its bounds, so a feed stops at its last answer within them.

LUNA's stood at 0.107, over a floor of 0.10.
"""


@probe(
    "zero-accepted",
    Severity.MEDIUM,
    title="accepts a price of zero",
    line=Line.TAKES,
    hazard="a price of zero is sampled or served",
    impact="One broken round makes collateral worthless or debt free, "
    "and sound loans are liquidated.",
    advice="Refuse an answer that is not above zero, or turn to a backup.",
)
def zero_accepted(baseline: Baseline) -> ProbeResult:
    return _for_each_price(baseline, 0, "a price of zero")


@probe(
    "negative-accepted",
    Severity.MEDIUM,
    title="accepts a negative price",
    line=Line.TAKES,
    hazard="a negative price is sampled or served",
    impact="A cast makes a negative answer a huge price, against which anything can be borrowed.",
    advice="Check that the signed answer is above zero before it is cast.",
)
def negative_accepted(baseline: Baseline) -> ProbeResult:
    return _for_each_price(baseline, -1, "a negative price")


@probe(
    "feed-bound",
    Severity.MEDIUM,
    title="uses a feed that is stuck at its limit",
    input_kind=Bounded,
    line=Line.TAKES,
    hazard="it uses a feed that is stuck at its `min_answer` or `max_answer`, or 7% within it",
    impact="In a crash the feed stops at its floor, and a worthless token still backs loans.",
    advice="Refuse an answer that is less than 10% from the aggregator's minAnswer or maxAnswer, "
    "and state the prices that remain as min_price and max_price.",
)
def feed_bound(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    feeds = {
        place: source
        for place, source in enumerate(target.inputs)
        if isinstance(source, Bounded) and source.has_an_aggregator
    }
    if not feeds:
        return None
    bounded = [place for place, feed in feeds.items() if feed.min_answer or feed.max_answer]
    if not bounded:
        return not_tried("give the feed's min_answer or max_answer, from its aggregator")

    def check(position: int) -> ProbeResult:
        state, stuck = where_it_matters(baseline, position), _stuck_answers(feeds[position])
        return worst_of(_taken(state, position, answer, words) for answer, words in stuck)

    return for_each_input(target, bounded, check)


def _stuck_answers(feed: Bounded) -> Iterator[tuple[int, str]]:
    if floor := feed.min_answer:
        yield floor, "a feed that is stuck at its min_answer"
        yield int(floor * _WITHIN_BOUND), "a feed that has stopped 7% above its min_answer"
    if ceiling := feed.max_answer:
        yield ceiling, "a feed that is stuck at its max_answer"
        yield int(ceiling / _WITHIN_BOUND), "a feed that has stopped 7% below its max_answer"


def _for_each_price(baseline: Baseline, sign: int, words: str) -> ProbeResult:
    target = baseline.target
    priced = [position for position, each in enumerate(target.inputs) if each.traits.has_price]
    return for_each_input(target, priced, partial(_not_positive, baseline, sign, words))


def _not_positive(baseline: Baseline, sign: int, words: str, position: int) -> ProbeResult:
    if sign not in baseline.target.prices.showable(position):
        return not_applicable(f"{words} cannot be shown to it")
    state = where_it_matters(baseline, position)
    result = _taken(state, position, sign * state.quotes[position].answer, words)
    if result.status is ProbeStatus.HAZARD:
        return result
    quotes = state.step(0, state.move.factor).quotes
    if sign:  # a contract that drops the sign takes minus the settled price for that price
        unsigned = _taken(state, position, sign * quotes[position].answer, words)
        if unsigned.status is ProbeStatus.HAZARD:
            return unsigned
    bad = state.step(state.gap).with_quote(position, answer=sign * state.quotes[position].answer)
    if state.move.only_refused or with_bad_step(state, bad).values[-3] is None:
        return result
    # A cap may clamp the bad answer to the settled value and so hide it. Try another price too.
    elsewhere = replace(state, settling=tuple(state.settled_on(quotes)))
    if elsewhere.then().last is None:
        return result
    again = _taken(elsewhere, position, sign * quotes[position].answer, words)
    return again if again.status is ProbeStatus.HAZARD else result


def _taken(baseline: Baseline, position: int, answer: int, words: str) -> ProbeResult:
    sound = baseline.step(baseline.gap)
    bad = sound.with_quote(position, answer=answer)
    run, control = with_bad_step(baseline, bad), with_bad_step(baseline, sound)
    # A correct oracle may skip the sample or reuse the last good price, so each is a control.
    controls = [control]
    if baseline.target.updates:
        controls.insert(0, with_bad_step(baseline, bad.changed(call=None, drawn=())))
    served, right = run.values[-3], control.values[-3] or baseline.value
    is_moved = served is not None and baseline.values_differ(served, right)
    # A view of past rounds may go on refusing while the bad one is among them.
    only_refuses = not baseline.target.updates and set(run.values[-2:]) == {None}
    is_skewed = not only_refuses and all(run.differs_from(each, last=2) for each in controls)
    if not (is_moved or is_skewed) or is_taken_as_failure(baseline, position, bad):
        return passed(f"on {words} {reaction(baseline, position, bad)}")
    if is_moved:
        summary = f"{words} is used, and moves the value {percent((served or 0) / right - 1)}"
        if served == 0 and answer:
            summary = f"on {words} it serves 0; if that means no price, set invalid = 0"
        return hazard(summary, run, AfterFix(right), len(run.values) - 2)
    if halt_after(baseline, bad):
        return passed(f"on {words} {reaction(baseline, position, bad)}")
    return _skewed(f"{words} is sampled, and skews later values", run, controls[0])


def _skewed(summary: str, run: Experiment, control: Experiment) -> ProbeResult:
    """A hazard at one of the last two reads, as the oracle may refuse while the price is bad."""
    back = -1 if run.baseline.values_differ(run.last, control.last) else -2
    after_fix = AfterFix(control.values[back], may_refuse=run.values[back] is not None)
    return hazard(summary, run, after_fix, len(run.values) + back + 1)
