"""Does a sample after a long wait weigh more than a prompt one?"""

from oracle_model.audit.probes.paths import through, unlisted_paths
from oracle_model.audit.results import (
    Demand,
    ProbeResult,
    ProbeStatus,
    hazard,
    higher_price,
    not_applicable,
    passed,
    percent,
)
from oracle_model.chain.functions import Call
from oracle_model.traces.bench import DAY, Bench
from oracle_model.traces.runner import Run

_MARGIN = 1.2
"""A late sample may weigh this much more before it counts."""
_LATER_MARGIN = 2
"""For the reads that follow. A window may then end at another place, and so be shorter."""
_LONGEST_WAIT = 2**30


def idle_time(bench: Bench) -> ProbeResult:
    gap = bench.gap
    waits = (10 * gap, max(100 * gap, DAY), max(1_000 * gap, 30 * DAY))
    longer = [each for each in (bench.valid(min(w, _LONGEST_WAIT)) for w in waits) if each > gap]
    if not longer:
        return not_applicable("max_gap allows no long wait")
    others = () if bench.target.observes else (*bench.target.updates[1:], *unlisted_paths(bench))
    results = [_probe(bench, call, list(dict.fromkeys(longer))) for call in (None, *others)]
    return next((each for each in results if each.status is ProbeStatus.HAZARD), results[0])


def _probe(bench: Bench, call: Call | None, waits: list[int]) -> ProbeResult:
    """`call` takes the place of the usual update."""
    # A median shows only a price that lasts.
    for count in dict.fromkeys((1, bench.lever.samples)):
        prompt = _after(bench, call, bench.gap, count)
        runs = {idle: _after(bench, call, idle, count) for idle in waits}
        for idle, late in runs.items():
            if found := _outweighs(bench, call, idle, late, prompt):
                return found
        if all(set(bench.later_values(each)) == {None} for each in runs.values()):
            return not_applicable("it gives no value after a late sample")
        if abs(bench.largest_move(prompt)) > bench.noise:
            return passed("a sample after a long wait weighs no more than a prompt one")
    return not_applicable("a prompt sample leaves no mark on its value")


def _after(bench: Bench, call: Call | None, wait: int, count: int) -> Run:
    """So many samples of a higher price, the first after this wait, and then the usual price."""
    step = bench.step(wait, bench.lever.size)
    step = through(call, step) if call else step
    moved = [step, *[step.changed(gap=bench.lever.gap)] * (count - 1)]
    return bench.then(*moved, *bench.until_it_shows())


def _outweighs(
    bench: Bench, call: Call | None, idle: int, late: Run, prompt: Run
) -> ProbeResult | None:
    start = len(bench.settling)
    sample = "trade" if bench.target.observes else f"sample at {higher_price(bench)}"
    if call:
        sample = f"call of {call.function.signature} at {higher_price(bench)}"
    for place in range(start, len(late.values)):
        move, when = bench.move(late.values[place]), "at once"
        usual, margin = bench.move(prompt.values[place]), _MARGIN
        if place > start or usual is None:
            usual, margin, when = bench.largest_move(prompt), _LATER_MARGIN, "in the end"
        if move is not None and abs(move) > margin * abs(usual) + bench.noise:
            summary = (
                f"after {idle:,} s idle, one {sample} moves it {percent(move)} {when}, "
                f"against {percent(usual)} after {bench.gap:,} s"
            )
            up_to = round(bench.value * (1 + margin * abs(usual)))
            return hazard(summary, late, Demand(bench.value, up_to=up_to), place + 1)
    return None
