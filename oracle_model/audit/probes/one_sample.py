"""How far does one sample move it, up and down?"""

from dataclasses import replace

from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    ProbeStatus,
    hazard,
    not_applicable,
    percent,
)
from oracle_model.traces.bench import BLOCK, Bench

_FOLLOWED_FOR = 29
_IN_FULL = 0.99


def one_sample(bench: Bench) -> ProbeResult:
    target, lever = bench.target, bench.lever
    if target.observes:
        return SET_BY_TRADES
    # A pool's price counts for as long as it stands, so one sample of it is one block.
    from_pool = target.inputs[lever.positions[0]].keeps_running_total
    back = bench.step(bench.valid(BLOCK) if from_pool else bench.gap)
    runs, moves, parts, in_full = [], [], [], []
    for factor in lever.moves:
        later = [bench.step(lever.gap)] * _FOLLOWED_FOR
        runs.append(bench.then(bench.step(bench.gap, factor), back, *later))
        if set(bench.later_values(runs[-1])) == {None}:
            return not_applicable("it gives no value after such a sample")
        moves.append(bench.largest_move(runs[-1]))
        in_full.append(moves[-1] / (factor - 1) > _IN_FULL)
        words = f"at {percent(factor - 1)} moves it {percent(moves[-1])}"
        parts.append(f"{words} (in full)" if in_full[-1] else words)
    summary = f"one sample {parts[0]}; one {parts[1]}"
    figures = {"up_percent": 100 * moves[0], "down_percent": 100 * moves[1]}
    # An adapter of a feed is not meant to damp anything, but anyone can move a pool.
    should_damp = target.model.smooths if target.model else from_pool
    # One that refuses a doubled price is damped by that.
    doubled = bench.step(bench.gap, 2)
    has_band = lever.size < 2 and target.allows(doubled.quotes, doubled.gap, bench.now)
    if all(in_full) and should_damp and not has_band:
        place = max(
            range(len(bench.settling), len(runs[0].values)), key=lambda n: runs[0].values[n] or 0
        )
        demand = Demand(bench.value, up_to=int(bench.value * (1 + _IN_FULL * (lever.size - 1))))
        return replace(hazard(summary, runs[0], demand, place + 1), figures=figures)
    return ProbeResult(ProbeStatus.MEASURED, summary, figures=figures)
