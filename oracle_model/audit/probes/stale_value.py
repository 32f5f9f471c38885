"""Does it go on serving its value once the keeper has stopped?"""

from oracle_model.audit.results import ProbeResult, hazard, not_applicable, passed
from oracle_model.chain.functions import ROUND_DATA, UPDATED_AT
from oracle_model.traces.bench import YEAR, Bench
from oracle_model.traces.runner import Run


def stale_value(bench: Bench) -> ProbeResult:
    target, lever = bench.target, bench.lever
    if target.observes:
        return not_applicable("its price moves only by trades, and a quiet pool is not stale")
    if not target.updates:
        return not_applicable("it is only a view, so it keeps no value that could grow old")
    # The market moves on, or the input stops together with the keeper.
    moved = bench.step(YEAR, lever.size, update=False)
    runs = [bench.then(moved, *[moved.changed(gap=YEAR // 12)] * 2)]
    dated = [position for position in lever.positions if target.inputs[position].dated]
    if dated and not target.pushed:
        stopped = bench.step(YEAR, update=False)
        for position in dated:
            stopped = stopped.with_quote(position, age=YEAR)
        runs.append(bench.then(stopped))
    for run in runs:
        move = bench.move(run.last)
        if move is None or abs(move) > (lever.size - 1) / 2:  # it refuses, or has followed
            continue
        if _tells_its_age(bench, run):
            return passed("it serves an old value, but with its true updatedAt")
        return hazard("a year after the last update it still serves a value", run)
    return passed("a year after the last update it serves no old value")


def _tells_its_age(bench: Bench, run: Run) -> bool:
    if bench.target.read.function.outputs != ROUND_DATA:
        return False
    return (UPDATED_AT.value_in(run.seen.reads[-1]) or 0) <= bench.now
