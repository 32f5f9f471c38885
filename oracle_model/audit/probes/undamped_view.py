"""Does a moved input lift a read by more than a sample of it would?"""

from oracle_model.audit.results import (
    ONLY_A_VIEW,
    SET_BY_TRADES,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.traces.bench import DAY, Bench


def undamped_view(bench: Bench) -> ProbeResult:
    target, size = bench.target, bench.lever.size
    if target.observes:
        return SET_BY_TRADES
    if target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if not target.updates:
        return ONLY_A_VIEW
    feed = "a doubled feed" if size == 2 else f"a feed at {percent(size - 1)}"
    compared = False
    # Some keep their damping by the day, so a read on the next day is tried too.
    for gap in dict.fromkeys((bench.gap, 0, bench.valid(DAY - bench.now % DAY))):
        run = bench.then(bench.step(gap, size, update=False))
        sample = bench.then(bench.step(max(gap, bench.gap), size))
        viewed, sampled = bench.move(run.last), bench.move(sample.last)
        if viewed is None or sampled is None:
            continue
        compared = True
        if viewed > max(sampled, 0) + (size - 1) / 100:
            summary = (
                f"{feed} moves the view {percent(viewed)} with no update, "
                f"but only {percent(sampled)} with one"
            )
            if gap > bench.gap:
                summary = f"on a new day, {summary}"
            return hazard(summary, run)
    if not compared:
        return not_applicable(f"it gives no value on {feed}")
    return passed("between updates, the feed lifts it no more than a sample would")
