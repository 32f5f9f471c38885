"""Does a sample after a long wait weigh more than a prompt one?"""

from oracle_model.audit.results import (
    ProbeResult,
    hazard,
    higher_price,
    not_applicable,
    passed,
    percent,
)
from oracle_model.traces.bench import DAY, Bench

_MARGIN = 1.2
"""A late sample may weigh this much more before it counts."""
_LONGEST_WAIT = 2**30


def idle_time(bench: Bench) -> ProbeResult:
    size, gap = bench.lever.size, bench.gap
    prompt = bench.move(bench.then(bench.step(gap, size)).last)
    waits = (10 * gap, max(100 * gap, DAY), max(1_000 * gap, 30 * DAY))
    longer = [each for each in (bench.valid(min(w, _LONGEST_WAIT)) for w in waits) if each > gap]
    if not longer:
        return not_applicable("max_gap allows no long wait")
    answered = False
    for idle in dict.fromkeys(longer):
        run = bench.then(bench.step(idle, size))
        late = bench.move(run.last)
        if prompt is None or late is None:
            continue
        answered = True
        if abs(late) > _MARGIN * abs(prompt) + bench.noise:
            sample = "trade" if bench.target.observes else f"sample at {higher_price(bench)}"
            summary = (
                f"after {idle:,} s idle, one {sample} moves it {percent(late)} at once, "
                f"against {percent(prompt)} after {gap:,} s"
            )
            return hazard(summary, run)
    if not answered:
        return not_applicable("it gives no value after a late sample")
    return passed("a sample after a long wait weighs no more than a prompt one")
