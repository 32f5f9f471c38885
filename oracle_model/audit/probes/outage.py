"""Does it work again after a long time without updates?"""

from oracle_model.audit.results import Demand, ProbeResult, hazard, passed
from oracle_model.traces.bench import YEAR, Bench


def outage(bench: Bench) -> ProbeResult:
    wait = bench.valid(YEAR)
    words = "a year" if wait >= YEAR else f"its max_gap of {wait:,} s"
    run = bench.then(bench.step(wait), *bench.settling)
    move = bench.move(run.last)
    if move is None or abs(move) > 0.01:
        summary = f"after {words} without updates it does not recover"
        return hazard(summary, run, Demand(bench.value, may_refuse=False))
    return passed(f"it recovers after {words} without updates")
