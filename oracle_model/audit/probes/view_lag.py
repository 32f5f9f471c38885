"""If it averages over time what it is told, does a read include the time since?"""

from oracle_model.audit.probes.paths import is_told_of_trades
from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.traces.bench import DAY, Bench
from oracle_model.traces.steps import usual_step

_WAIT = 30 * DAY
_MATERIAL = 0.1
"""Of the move, the share that a read may leave out."""


def view_lag(bench: Bench) -> ProbeResult | None:
    """A keeper's oracle that lags is a matter for stale-value. A pool has no keeper."""
    target = bench.target
    if not target.observes and not is_told_of_trades(target):
        return None
    moved, wait = bench.step(bench.gap, bench.lever.size), bench.valid(_WAIT)
    # Where trades set the price, the next one is the smallest, so that it moves little itself.
    again = usual_step(target) if target.observes else moved
    run = bench.then(moved, moved.changed(gap=wait, call=None, drawn=()))
    late = bench.then(moved, again.changed(gap=wait))
    prompt = bench.then(moved, again.changed(gap=bench.gap))
    viewed, written, soon = (bench.move(each.last) for each in (run, late, prompt))
    if viewed is None:
        return passed(f"it gives no value {wait:,} s after a trade")
    if written is None or soon is None or abs(written - soon) <= bench.noise:
        return not_applicable("the time between two trades leaves no mark on its value")
    if abs(written - viewed) <= _MATERIAL * abs(written - soon):
        return passed("a read includes the time since the last trade")
    summary = (
        f"{wait:,} s after a trade a read has moved {percent(viewed)}, but another trade then "
        f"takes it to {percent(written)} at once"
    )
    return hazard(summary, run, Demand(late.last))
