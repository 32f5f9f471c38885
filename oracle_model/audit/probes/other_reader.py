"""Does another caller read the same value as the target's sender?"""

from dataclasses import replace

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.severity import Severity
from oracle_model.inputs.stranger import STRANGER


@probe(
    "other-reader",
    Severity.HIGH,
    title="shows different callers different prices",
    sets_prices=False,
    hazard="a stranger reads another value than the sender",
    impact="The protocol reads another price than its tests and monitors do.",
    advice="Give every caller that may read the same value.",
)
def other_reader(baseline: Baseline) -> ProbeResult:
    target, move = baseline.target, baseline.move
    moves = (
        baseline.lasting(baseline.step(move.gap, factor))
        for factor in (move.both_ways if move.powers else ())
    )
    own = baseline.then(*(step for steps in moves for step in steps), *baseline.until_it_shows())
    stranger = replace(target, read=replace(target.read, sender=STRANGER))
    other = baseline.run(own.trace.steps, stranger)
    if set(other.values) == {None}:
        return not_applicable("it does not let a stranger read")
    for place, (value, right) in enumerate(zip(other.values, own.values, strict=True), 1):
        if value is not None and baseline.values_differ(value, right):
            theirs, ours = (
                "no value" if each is None else format_fixed(each, target.value_decimals)
                for each in (value, right)
            )
            summary = f"a stranger reads {theirs}, where the sender reads {ours}"
            return hazard(summary, other, AfterFix(right), place)
    return passed("a stranger reads what the sender reads")
