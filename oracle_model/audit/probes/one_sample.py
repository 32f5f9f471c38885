"""How far does one sample move it, up and down?"""

from dataclasses import replace

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    ProbeStatus,
    hazard,
    percent,
    probe,
)
from oracle_model.behaviour.baseline import BLOCK, Baseline, is_in_range
from oracle_model.behaviour.dependence import NUDGES, alone
from oracle_model.behaviour.following import dependence_of
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity

_FOLLOWED_FOR = 29
_IN_FULL = 0.99


@probe(
    "one-sample",
    Severity.HIGH,
    title="follows a single sample all the way",
    line=Line.STORES,
    hazard="one sample moves it all the way, up and down, though it should smooth. With no "
    "`[model]`, that counts only if it reads a pool. Otherwise the two moves are "
    "`measured`",
    impact="A price that is held for one block is served as the truth.",
    advice="Average over time, and check that the smoothed value is the one that is served.",
)
def one_sample(baseline: Baseline) -> ProbeResult:
    target, move = baseline.target, baseline.move
    # A pool's price counts for as long as it stands, so one sample of it is one block.
    from_pool = target.inputs[move.position].traits.keeps_running_total
    back = baseline.step(baseline.valid(BLOCK) if from_pool else baseline.gap)
    runs, moves, parts, in_full = [], [], [], []
    for factor in move.both_ways:
        later = [baseline.step(move.gap)] * _FOLLOWED_FOR
        runs.append(baseline.then(baseline.step(baseline.gap, factor), back, *later))
        if runs[-1].later_values[0] is None and not runs[-1].largest_change:
            parts.append(f"at {percent(factor - 1)} is followed by a refusal")
            moves.append(0.0)
            in_full.append(False)
            continue
        moves.append(runs[-1].largest_change)
        in_full.append(moves[-1] / (factor - 1) > _IN_FULL)
        words = f"at {percent(factor - 1)} moves it {percent(moves[-1])}"
        parts.append(f"{words} (in full)" if in_full[-1] else words)
    summary = f"one sample {parts[0]}; one {parts[1]}"
    figures = {"up_percent": 100 * moves[0], "down_percent": 100 * moves[1]}
    # An adapter of a feed is not meant to damp anything, but anyone can move a pool.
    follows_it = from_pool and dependence_of(baseline).follows(alone(move.position), NUDGES[:2])
    should_damp = target.model.smooths if target.model else follows_it
    # An oracle that refuses a doubled price has a deviation band, which counts as damping.
    doubled = baseline.step(baseline.gap, 2)
    has_band = move.size < 2 and is_in_range(target, doubled.quotes)
    if all(in_full) and should_damp and not has_band:
        place = max(
            range(len(baseline.settling), len(runs[0].values)), key=lambda n: runs[0].values[n] or 0
        )
        after_fix = AfterFix(
            baseline.value, up_to=int(baseline.value * (1 + _IN_FULL * (move.size - 1)))
        )
        return replace(hazard(summary, runs[0], after_fix, place + 1), figures=figures)
    return ProbeResult(ProbeStatus.MEASURED, summary, figures=figures)
