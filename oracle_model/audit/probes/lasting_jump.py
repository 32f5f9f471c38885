"""Is a large jump of the price followed in the end, or does a deviation band freeze the value?"""

from fractions import Fraction

from oracle_model.audit.results import (
    SET_BY_TRADES,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.traces.bench import DAY, HOUR, Bench
from oracle_model.traces.runner import Run

_JUMPS = tuple(Fraction(percent, 100) for percent in (130, 70, 200, 50, 1_000, 10))
_STEPS_OF_EACH_GAP = 30
_FOLLOWED = 1e-3
"""A fresh instance reads the new price within this share."""


def lasting_jump(bench: Bench) -> ProbeResult:
    target = bench.target
    if target.observes:
        return SET_BY_TRADES
    if target.pushed:
        return not_applicable("its keeper chooses the prices, and can reach any in steps")
    followed = []
    for factor in _JUMPS:
        if not _takes_from_the_start(bench, factor):
            continue
        run = _jump(bench, factor)
        move = bench.move(run.last)
        if move is None or abs(move) <= bench.noise:
            days = sum(step.gap for step in run.trace.steps[len(bench.settling) :]) / DAY
            state = "gives no value" if move is None else "serves the old price"
            summary = f"{days:.3g} days after a lasting jump of {percent(factor - 1)} it {state}"
            return hazard(summary, run)
        followed.append(factor)
    if not followed:
        return not_applicable("it takes no price that is 30% away, even from the start")
    low, high = percent(min(followed) - 1), percent(max(followed) - 1)
    return passed(f"it follows lasting jumps of {low} to {high}")


def _takes_from_the_start(bench: Bench, factor: Fraction) -> bool:
    """A fixed bound or a cap is no band: it holds a fresh instance back too."""
    step = bench.step(bench.gap, factor)
    if not bench.target.allows(step.quotes, step.gap, bench.now):
        return False
    value = bench.run(bench.settled_on(step.quotes)).last
    return value is not None and abs(value / (bench.value * factor) - 1) < _FOLLOWED


def _jump(bench: Bench, factor: Fraction) -> Run:
    steps = bench.lasting(bench.step(bench.gap, factor))
    for gap in (HOUR, DAY, bench.settling[0].gap):
        steps += [bench.step(bench.valid(max(gap, bench.gap)), factor)] * _STEPS_OF_EACH_GAP
    return bench.then(*steps)
