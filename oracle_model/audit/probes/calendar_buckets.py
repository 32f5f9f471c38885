"""Can two samples be taken moments apart, though there is an interval?"""

from oracle_model.audit.results import SET_BY_TRADES, ProbeResult, departure, not_applicable, passed
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import start_of

_APART = 2
_LEAST_INTERVAL = 4 * _APART


def calendar_buckets(bench: Bench) -> ProbeResult:
    interval, now = bench.interval, bench.now
    if bench.target.observes:
        return SET_BY_TRADES
    if bench.history_interval and not bench.update_counts([], bench.history_interval):
        return passed(
            f"its {bench.history_interval:,} s are enforced: it samples the input's history at "
            "their multiples, whenever it is called"
        )
    if interval < _LEAST_INTERVAL or not bench.target.updates:
        return not_applicable("it has no interval between samples to get around")
    if not bench.update_counts([], interval):
        return not_applicable("one sample alone leaves no mark on its value")
    marks = []
    # Buckets count from 1970, from the deployment, or from the last sample that was on time.
    deployed = start_of(bench.chain, bench.target)
    for origin in dict.fromkeys((0, deployed % interval, now % interval)):
        edge = now + 3 * interval - (now - origin) % interval
        for time in (edge - 1, edge + interval // 2):
            marks.append(bench.update_counts([bench.step(time - now)], _APART))
    shown = next(filter(None, marks), None)
    if shown is None:
        return passed(f"its {interval:,} s count from the last sample")
    if all(marks):
        return departure(bench, f"its interval of {interval:,} s is not enforced", shown)
    summary = (
        f"two samples {_APART} s apart both count when a multiple of {interval:,} s is between"
    )
    return departure(bench, summary, shown)
