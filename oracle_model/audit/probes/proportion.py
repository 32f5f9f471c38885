"""Does the value scale as a price must, when its feeds rise together or by just a little?"""

import math
from fractions import Fraction

from oracle_model.audit.results import (
    ANOTHER_VALUE,
    ProbeResult,
    hazard,
    measured,
    passed,
    probe,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, can_show, moved
from oracle_model.behaviour.dependence import NUDGES
from oracle_model.behaviour.following import dependence_of
from oracle_model.calls.arguments import leaves
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.stub import Stub
from oracle_model.inputs.token import Token
from oracle_model.targets.market import Powers

_LEVELS = (
    Fraction(103, 100),
    Fraction(137, 100),
    Fraction(61, 100),
    Fraction(23, 10),
    Fraction(31, 7),
)
_LEAST_STEPS = 3
"""A value that stands still at so many different levels is rounded, and not capped."""
_LARGE = Fraction(2)
_WHOLE_WITHIN = 0.03
_SAME_POWER = 0.003
"""A factor has one power for a small move and a large one, and a term of a sum has not."""
_LEAST_AMOUNT = 10**6


@probe(
    "proportion",
    Severity.HIGH,
    title="does not scale as a price must",
    line=Line.COMPUTES,
    hazard="a product or a root of prices does not scale as a price must when all its feeds rise "
    "together, or a move of 1% is lost to rounding",
    impact="It is right only near the prices that it was tested at.",
    advice="Multiply before dividing, and check the formula's units: its powers must add up.",
)
def proportion(baseline: Baseline) -> ProbeResult | None:
    target, dependence = baseline.target, dependence_of(baseline)
    if target.takes_no_price:
        return None
    groups = [target.market.moved_with(position) for position in target.prices.free]
    for group in groups:
        is_fine = all(dependence.follows(group, [nudge]) for nudge in NUDGES[:2])
        if not is_fine and (found := _lost_to_rounding(baseline, group)):
            return found
    feeds = [group for group in groups if target.inputs[group[0][0]].traits.dated]
    return _together(baseline, [group for group in feeds if dependence.power(group)])


def _lost_to_rounding(baseline: Baseline, group: Powers) -> ProbeResult | None:
    target, dependence = baseline.target, dependence_of(baseline)
    steps = {}
    for level in _LEVELS:
        value = dependence.value(group, level)
        if value and dependence.value(group, level * NUDGES[0]) == value:
            steps[value] = level
    if len(steps) < _LEAST_STEPS:
        return None
    value, level = next(iter(steps.items()))
    summary = (
        f"a move of 1% in {target.inputs[group[0][0]].id} is lost to rounding: it reads "
        f"{value_text(target, value)} before and after"
    )
    amounts = (number for number in leaves(target.read.args) if type(number) is int)
    if any(1 < amount < _LEAST_AMOUNT for amount in amounts):
        return measured(f"{summary}, which may be due to the read's small amount")
    if any(source.guessed or isinstance(source, Token | Stub) for source in target.inputs):
        return measured(f"{summary}, which may be due to an amount that is made up")
    there = moved(baseline.quotes, group, level)
    before, after = map(baseline.settled_on, (there, moved(there, group, NUDGES[0])))
    return hazard(summary, baseline.run([*before, *after]), ANOTHER_VALUE)


def _together(baseline: Baseline, feeds: list[Powers]) -> ProbeResult | None:
    """A price is in one currency, so the powers of its feeds add up to a whole number."""
    target, dependence = baseline.target, dependence_of(baseline)
    powers = [dependence.power(group) for group in feeds]
    far = [dependence.power(group, [_LARGE]) for group in feeds]
    is_a_product = all(
        abs(near - other) < _SAME_POWER for near, other in zip(powers, far, strict=True)
    )
    everyone = tuple(member for group in feeds for member in group)
    if (
        len(feeds) < 2
        or not is_a_product
        or not can_show(target, moved(baseline.quotes, everyone, _LARGE))
    ):
        return None
    run = baseline.run(baseline.settled_on(moved(baseline.quotes, everyone, _LARGE)))
    if not run.last or run.last < 0:
        return None
    total = math.log(run.last / baseline.value, _LARGE)
    pairs = [target.inputs[group[0][0]].pair for group in feeds]
    has_one_currency = all(pairs) and len({pair.quote for pair in pairs if pair}) == 1
    is_whole = abs(total - round(total)) < _WHOLE_WITHIN
    if is_whole and not (has_one_currency and abs(round(total)) > 1):
        return passed("it scales as a price must when its feeds rise together")
    summary = f"when all its feeds double, it reads {run.last / baseline.value:.3g} times as much"
    if all(power % 1 == 0.5 for power in powers):
        return measured(f"{summary}, as the root of a price does", power=total)
    return hazard(summary, run, ANOTHER_VALUE)
