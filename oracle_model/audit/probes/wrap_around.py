"""Is a high price misread, as when it outgrows a packed field?"""

from collections.abc import Iterator
from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import Baseline, moved
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity


@probe(
    "wrap-around",
    Severity.MEDIUM,
    title="misreads a high price",
    line=Line.STORES,
    hazard="a high price is misread, as when it overflows a packed field",
    impact="Past some price, the value wraps round to a low one.",
    advice="Use a checked cast, or a wider field.",
)
def wrap_around(baseline: Baseline) -> ProbeResult:
    target, position = baseline.target, baseline.move.position
    decimals = target.inputs[position].decimals
    refused = price = None
    highest = baseline.value
    for number, factor in enumerate(factors(baseline)):
        quotes = baseline.step(0, factor).quotes
        run = baseline.run(baseline.settled_on(quotes))
        price = format_fixed(quotes[position].answer, decimals)
        if run.last is None or run.seen.setup_failure or not run.seen.calls[-1][0]:
            refused = refused or price
            continue
        expected = float(factor)
        by_formula = target.prices.price_of(quotes) / target.prices.price_of(baseline.quotes)
        if any(
            abs(run.last / (baseline.value * each) - 1) <= 0.01
            for each in (expected, by_formula)
            if each
        ):
            highest = run.last
            continue
        # A value that is not proportional to the price must at least not fall.
        if not baseline.move.proportional and run.last >= highest:
            highest = run.last
            continue
        if number == 0 and target.address:
            return untested("it leaves its past too slowly to tell")
        # A value that stops rising at the first, small factor, or at another input, is capped and
        # has not overflowed.
        if run.last >= baseline.value and (number == 0 or _is_a_min(baseline, factor, run.last)):
            return not_applicable(f"it does not follow a price of {price}, as when it has a cap")
        served = format_fixed(run.last, target.value_decimals)
        after_fix = AfterFix(round(baseline.value * expected))
        return hazard(f"a steady price of {price} reads as {served}", run, after_fix)
    if price is None:
        return not_applicable("its prices have no room to rise")
    limit = f"; from {refused} it reverts" if refused else ""
    return passed(f"no steady price up to {price} is misread{limit}")


def _is_a_min(baseline: Baseline, factor: Fraction, value: int) -> bool:
    """Whether another input holds the value down, so that it rises once that input does."""
    quotes, moving = baseline.step(0, factor).quotes, dict(baseline.move.powers)
    others = (each for each in baseline.target.prices.free if each not in moving)
    held = baseline.fresh_value(baseline.step(0, factor / 2).quotes) == value
    raised = (
        baseline.run(baseline.settled_on(moved(quotes, ((each, 1),), Fraction(2))))
        for each in others
    )
    return held and any((each.last or 0) > value for each in raised)


def factors(baseline: Baseline) -> Iterator[Fraction]:
    """Factors to raise the value by: each power of ten in range, and then the largest in range."""
    target, move = baseline.target, baseline.move
    most = Fraction(10**80)
    for position, power in move.powers:
        usual, (low, high) = baseline.quotes[position].answer, target.prices.answers[position]
        most = min(most, Fraction(usual, low) if power < 0 else Fraction(high, usual))
    if target.formula:
        most = min(
            most, Fraction(target.prices.valid.high, target.prices.price_of(baseline.quotes))
        )
    factor = Fraction(10)
    while factor < most:
        yield factor
        factor *= 10
    if most > 1:
        yield most
