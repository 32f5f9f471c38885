"""Do many updates in a row weigh more than one?"""

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    SET_BY_TRADES,
    ProbeResult,
    hazard,
    higher_price,
    passed,
    percent,
)
from oracle_model.traces.bench import Bench

_UPDATES = 50


def compounding(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    if not bench.target.updates:
        return ONLY_A_VIEW
    size = bench.lever.size
    bursts = {"in one block": 0}
    if bench.interval > _UPDATES:
        bursts["a second apart"] = 1
    # A value may lag its samples, so the reads that follow are compared too.
    first, after = bench.step(bench.gap, size), bench.afterwards()
    for words, gap in bursts.items():
        many = bench.then(first, *[bench.step(gap, size)] * (_UPDATES - 1), *after)
        once = bench.then(first, *[bench.step(gap, size, update=False)] * (_UPDATES - 1), *after)
        for place in range(len(many.values) - len(after) - 1, len(many.values)):
            value, control = many.values[place], once.values[place]
            if value is not None and bench.values_differ(value, control):
                summary = (
                    f"{_UPDATES} updates {words} at {higher_price(bench)} move it "
                    f"{percent(bench.move(value))}, where one moves it "
                    f"{percent(bench.move(control))}"
                )
                return hazard(summary, many, place + 1)
    return passed(f"{_UPDATES} updates in one block weigh no more than one")
