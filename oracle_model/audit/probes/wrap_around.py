"""Is a high price misread, as when it outgrows a packed field?"""

from collections.abc import Iterator
from fractions import Fraction

from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
)
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.traces.bench import Bench


def wrap_around(bench: Bench) -> ProbeResult:
    target, position = bench.target, bench.lever.positions[0]
    if target.observes:
        return SET_BY_TRADES
    decimals = target.inputs[position].decimals
    refused = price = None
    for number, factor in enumerate(factors(bench)):
        quotes = bench.step(0, factor).quotes
        run = bench.run(bench.settled_on(quotes))
        price = format_fixed(quotes[position].answer, decimals)
        if run.last is None or run.seen.setup_failure or not run.seen.calls[-1][0]:
            refused = refused or price
            continue
        expected = float(factor)
        if target.formula:
            expected = target.price_of(quotes) / target.price_of(target.usual_quotes)
        if abs(run.last / (bench.value * expected) - 1) <= 0.01:
            continue
        if number == 0 and target.address:
            return not_applicable("it leaves its past too slowly to tell")
        # No field is so narrow that an everyday price outgrows it.
        if number == 0 and run.last >= bench.value:
            return not_applicable(f"it does not follow a price of {price}, as when it has a cap")
        served = format_fixed(run.last, target.value_decimals)
        demand = Demand(round(bench.value * expected))
        return hazard(f"a steady price of {price} reads as {served}", run, demand)
    if price is None:
        return not_applicable("its prices have no room to rise")
    limit = f"; from {refused} it reverts" if refused else ""
    return passed(f"no steady price up to {price} is misread{limit}")


def factors(bench: Bench) -> Iterator[Fraction]:
    """Each power of ten that the value can rise by, and then as far as it can."""
    target, lever = bench.target, bench.lever
    most = Fraction(10**80)
    for position in lever.positions:
        usual, (low, high) = target.usual_quotes[position].answer, target.answers[position]
        most = min(most, Fraction(usual, low) if lever.inverse else Fraction(high, usual))
    if target.formula:
        most = min(most, Fraction(target.prices.high, target.price_of(target.usual_quotes)))
    factor = Fraction(10)
    while factor < most:
        yield factor
        factor *= 10
    if most > 1:
        yield most
