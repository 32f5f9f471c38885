"""Does a steady price read as itself?"""

from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed
from oracle_model.filters.fixed_point import WAD
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import as_it_happened


def steady_price(bench: Bench) -> ProbeResult:
    target, settled = bench.target, bench.settled
    quotes = as_it_happened(settled.trace, settled.seen).steps[-1].quotes
    price = target.price_of(quotes) / WAD
    if target.formula is None and not target.observes and len(bench.lever.positions) == 1:
        # With no formula, each input that counts is taken to multiply or to divide the price.
        price = 1.0
        for position, (source, quote) in enumerate(zip(target.inputs, quotes, strict=True)):
            if source.has_price and (lever := bench.lever_of(position)):
                price *= (source.price_of(quote.answer) / WAD) ** (-1 if lever.inverse else 1)
    ratio = bench.value / 10**target.value_decimals / price
    if abs(ratio - 1) <= 0.01:
        return passed("a steady price reads as itself")
    if target.formula is None and sum(each.has_price for each in target.inputs) > 1:
        return not_applicable(
            f"it reads {ratio:.3g} times the product of its inputs; check value_decimals, "
            "or give price in [model]"
        )
    summary = (
        f"a steady price reads {ratio:.3g} times as much; if that is meant, correct "
        "price_decimals or value_decimals"
    )
    return hazard(summary, settled, Demand(round(bench.value / ratio), may_refuse=False))
