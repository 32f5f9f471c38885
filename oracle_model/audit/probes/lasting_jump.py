"""Is a large jump of the price followed in the end, or does a deviation band freeze the value?"""

from bisect import bisect_left
from dataclasses import replace
from fractions import Fraction

from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.traces.bench import DAY, HOUR, Bench
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

_JUMPS = tuple(Fraction(each, 100) for each in (130, 70, 200, 50, 1_000, 10, 10_000, 1))
_STEPS_OF_EACH_GAP = 30
_FOLLOWED = 1e-3
"""A fresh instance reads the new price within this share."""
_STUCK = 0.05
"""A value that has stopped with more than this share of a jump left has not followed it."""
_NO_PROGRESS = 1e-4
_WHOLE = 10_000
"""A band is measured in basis points."""
_WIDEST_RISE, _WIDEST_FALL = 9 * _WHOLE, 9_000


def lasting_jump(bench: Bench) -> ProbeResult:
    if bench.target.observes:
        return SET_BY_TRADES
    rise, fall = _largest_taken(bench, 1, _WIDEST_RISE), _largest_taken(bench, -1, _WIDEST_FALL)
    band = {"largest_rise_percent": rise, "largest_fall_percent": fall}
    moves = {name: move for name, move in band.items() if move is not None}
    result = _follows(bench, [1 + move * Fraction(3, 2) for move in moves.values() if move])
    if not moves:
        return result
    words = f"the largest move that it takes is {' or '.join(map(percent, moves.values()))}"
    figures = {name: float(100 * move) for name, move in moves.items()}
    return replace(result, summary=f"{result.summary}; {words}", figures=figures)


def _largest_taken(bench: Bench, sign: int, widest: int) -> Fraction | None:
    """The largest prompt move that leaves a mark, or None if no valid one is refused."""

    def step(points: int) -> Step:
        return bench.step(bench.gap, 1 + Fraction(sign * points, _WHOLE))

    def refused(points: int) -> bool:
        run = bench.then(*bench.lasting(step(points)), *bench.afterwards())
        return abs(bench.largest_move(run)) <= bench.noise

    def invalid(points: int) -> bool:
        return not bench.target.allows(step(points).quotes, bench.gap, bench.now)

    widest = bisect_left(range(widest + 1), True, key=invalid) - 1
    least = int(abs(bench.lever.moves[sign < 0] - 1) * _WHOLE)
    if widest <= least or not refused(widest) or refused(least):
        return None
    first_refused = bisect_left(range(widest), True, lo=least + 1, key=refused)
    return Fraction(sign * (first_refused - 1), _WHOLE)


def _follows(bench: Bench, beyond_its_band: list[Fraction]) -> ProbeResult:
    if bench.target.pushed:
        return not_applicable("its keeper chooses the prices, and can reach any in steps")
    followed = []
    for factor in (*_JUMPS, *(each for each in beyond_its_band if each > 0)):
        if not _takes_from_the_start(bench, factor):
            continue
        run = _jump(bench, factor)
        if state := _failure(bench, run, factor):
            days = sum(step.gap for step in run.trace.steps[len(bench.settling) :]) / DAY
            summary = f"{days:.3g} days after a lasting jump of {percent(factor - 1)} it {state}"
            return hazard(summary, run, Demand(int(bench.value * factor), may_refuse=False))
        followed.append(factor)
    if not followed:
        return not_applicable("it takes no price that is far away, even from the start")
    low, high = percent(min(followed) - 1), percent(max(followed) - 1)
    return passed(f"it follows lasting jumps of {low} to {high}")


def _failure(bench: Bench, run: Run, factor: Fraction) -> str | None:
    """A value that is still on its way is no failure."""
    move = bench.move(run.last)
    if move is None:
        return "gives no value"
    if abs(move) <= bench.noise:
        return "serves the old price"
    left, earlier = abs(factor - 1 - move), bench.move(run.values[-_STEPS_OF_EACH_GAP - 1])
    has_stopped = earlier is not None and abs(move - earlier) < left * _NO_PROGRESS
    if has_stopped and left > _STUCK * abs(factor - 1):
        return f"has stopped at {percent(move)}"
    return None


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
