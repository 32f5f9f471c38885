"""Does it go on serving its value once the keeper has stopped?"""

from oracle_model.audit.probes.paths import is_told_of_trades
from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed
from oracle_model.chain.functions import ROUND_DATA, UPDATED_AT
from oracle_model.traces.bench import DAY, YEAR, Bench
from oracle_model.traces.runner import Run

_LEAST_WAIT = 7 * DAY
"""A sound limit on a value's age may be days."""


def stale_value(bench: Bench) -> ProbeResult:
    target, lever = bench.target, bench.lever
    if target.observes:
        return not_applicable("its price moves only by trades, and a quiet pool is not stale")
    if is_told_of_trades(target):
        name = target.updates[0].function.signature
        return not_applicable(f"{name} is taken for a pool's trade, and a quiet pool is not stale")
    if not target.updates:
        return not_applicable("it is only a view, so it keeps no value that could grow old")
    wait = bench.valid(YEAR)
    if wait < _LEAST_WAIT:
        return not_applicable(f"its max_gap says that updates never stop for more than {wait:,} s")
    words = "a year" if wait >= YEAR else f"{wait:,} s"
    # The market moves on, or the input stops together with the keeper.
    moved = bench.step(wait - 2 * (wait // 12), lever.size, update=False)
    runs = [bench.then(moved, *[moved.changed(gap=wait // 12)] * 2)]
    dated = [position for position in lever.positions if target.inputs[position].dated]
    if dated and not target.pushed:
        stopped = bench.step(wait, update=False)
        for position in dated:
            stopped = stopped.with_quote(position, age=wait)
        runs.append(bench.then(stopped))
    for run in runs:
        move = bench.move(run.last)
        if move is None or abs(move) > (lever.size - 1) / 2:  # it refuses, or has followed
            continue
        if _tells_its_age(bench, run):
            return passed("it serves an old value, but with its true updatedAt")
        followed = int(bench.value * lever.size) if run is runs[0] else None
        summary = f"{words} after the last update it still serves a value"
        return hazard(summary, run, Demand(followed))
    return passed(f"{words} after the last update it serves no old value")


def _tells_its_age(bench: Bench, run: Run) -> bool:
    if bench.target.read.function.outputs != ROUND_DATA:
        return False
    return (UPDATED_AT.value_in(run.seen.reads[-1]) or 0) <= bench.now
