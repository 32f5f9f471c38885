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

_UPDATES, _RUNGS = 50, 10
_MARGIN = 1.2
"""Steps may lift it this much more than one update does before it counts."""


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
    return _ratchet(bench) or passed(f"{_UPDATES} updates in one block weigh no more than one")


def _ratchet(bench: Bench) -> ProbeResult | None:
    """A limit on each update's move is no limit, if the price can climb in steps within a block."""
    rungs = [bench.step(0, bench.lever.size**count) for count in range(1, _RUNGS + 1)]
    rungs = [step for step in rungs if bench.target.allows(step.quotes, 0, bench.now)]
    if len(rungs) < 2:
        return None
    rungs[0] = rungs[0].changed(gap=bench.gap)
    idle, after = [step.changed(call=None, drawn=()) for step in rungs], bench.afterwards()
    run = bench.then(*rungs, *after)
    singles = (bench.then(*idle[:n], rungs[n], *idle[n + 1 :], *after) for n in range(len(rungs)))
    climbed, single = bench.largest_move(run), max(map(bench.largest_move, singles))
    if climbed <= _MARGIN * single + bench.noise:
        return None
    summary = (
        f"{len(rungs)} updates in one block, each at {higher_price(bench)}, move it "
        f"{percent(climbed)}, where one moves it {percent(single)} at most"
    )
    return hazard(summary, run)
