"""After a crash, does it serve zero, a negative value, or one that a cast has made huge?"""

from fractions import Fraction

from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
)
from oracle_model.traces.bench import Bench

_FALLS = {10: "90%", 1_000: "99.9%"}
_LEAST_SAMPLES = 300
"""An overshoot comes within a filter's warm-up, or within this many samples."""


def non_positive_served(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    tried = []
    for parts, words in _FALLS.items():
        low = bench.step(bench.lever.gap, Fraction(1, parts))
        if bench.value < parts or not bench.can_show(low):
            continue
        tried.append(words)
        run = bench.then(*[low] * max(len(bench.settling), _LEAST_SAMPLES))
        for count, value in enumerate(bench.later_values(run), 1):
            if value is not None and not 0 < value < 3 * bench.value:
                what = (
                    "a huge value, as from a cast" if value > 0 else "a value that is not positive"
                )
                summary = f"{count} sample(s) after a fall to 1/{parts} it serves {what}"
                return hazard(
                    summary, run, Demand(1, up_to=bench.value), len(bench.settling) + count
                )
    if not tried:
        return not_applicable("a tenth of its price cannot be shown")
    return passed(f"after falls of {' and '.join(tried)} it serves only positive values")
