"""If it asks a feed for its decimals, does it work with the usual ones?"""

from dataclasses import replace
from functools import partial

from oracle_model.audit.results import (
    ProbeResult,
    assuming,
    for_each_input,
    hazard,
    instead_of,
    not_applicable,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.evidence import where_it_matters
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.filters.fixed_point import rescale
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.chainlink import Chainlink

_USUAL_DECIMALS = (6, 8, 18, 24)


@probe(
    "feed-decimals",
    Severity.MEDIUM,
    title="is wrong for a feed with other decimals",
    line=Line.TAKES,
    hazard="it asks for the feed's decimals, and fails on 6, 8, 18 or 24",
    impact="On some feeds it stops, or is off by a power of ten.",
    advice="Scale up or down by the feed's decimals, or refuse others in the constructor.",
)
def feed_decimals(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if target.address:
        return not_applicable("a deployed contract keeps its feed")
    feeds = [
        position for position, source in enumerate(target.inputs) if isinstance(source, Chainlink)
    ]
    if not feeds:
        return not_applicable("none of its inputs is a feed that states its decimals")
    return for_each_input(target, feeds, partial(_try_decimals, baseline))


def _try_decimals(baseline: Baseline, position: int) -> ProbeResult:
    baseline = where_it_matters(baseline, position)
    source, usual = baseline.target.inputs[position], baseline.quotes[position].answer
    # A median hides a change of one feed, so also try changing all feeds that are like it.
    alike = [
        each
        for each, other in enumerate(baseline.target.inputs)
        if isinstance(other, Chainlink)
        and (other.decimals, baseline.quotes[each].answer) == (source.decimals, usual)
    ]
    groups = (
        [[position], alike]
        if calls_made(baseline).to_input(position, "decimals()")
        else [[position]]
    )
    for changed in groups:
        if _settle_with(baseline, changed, source.decimals + 1, usual).last != baseline.value:
            break
    else:
        result = not_applicable(
            f"it never asks the feed for its decimals, so any but {source.decimals} "
            "would be misread"
        )
        return assuming(result, f"{source.id} has {source.decimals} decimals")
    tried, refused = [], []
    for decimals in _USUAL_DECIMALS:
        answer = rescale(usual, source.decimals, decimals)
        if (
            rescale(answer, decimals, source.decimals) != usual
            or answer not in source.traits.showable
        ):
            continue
        run = _settle_with(baseline, changed, decimals, answer)
        change = baseline.change(run.last)
        if run.seen.setup_failure:
            refused.append(str(decimals))
        elif change is None or abs(change) > 0.01:
            what = "gives no value" if change is None else f"reads {change + 1:.3g} times as much"
            after_fix = replace(instead_of(run.last, baseline.value), may_reject=True)
            return hazard(f"on a feed of {decimals} decimals it {what}", run, after_fix)
        tried.append(str(decimals))
    summary = f"feeds of {', '.join(tried)} decimals give one value"
    if refused:
        summary += f", or it refuses to be deployed ({', '.join(refused)})"
    return passed(summary)


def _settle_with(
    baseline: Baseline, positions: list[int], decimals: int, answer: int
) -> Experiment:
    """Settle with other decimals on these feeds.

    Their bounds are dropped, as they would not scale.
    """
    target, steps = baseline.target, baseline.settling
    for position in positions:
        target = target.with_input(position, decimals=decimals, min_answer=None, max_answer=None)
        steps = tuple(each.with_quote(position, answer=answer) for each in steps)
    return baseline.run(steps, target)
