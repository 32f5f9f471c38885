"""Does an everyday rise or fall make the read fail?"""

from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import Baseline, Experiment, is_in_range, moved
from oracle_model.findings.severity import Severity
from oracle_model.targets.market import Powers
from oracle_model.toolchain.abi import selector

_MOVES = tuple(1 + Fraction(each, 1_000) for each in (1, -1, 10, -10, 30, -30))
_SURELY_ORDINARY = Fraction(1, 100)
"""After a larger move, an oracle may refuse on purpose, as until its average has caught up."""
_PANIC = selector("Panic(uint256)")


@probe(
    "ordinary-move",
    Severity.HIGH,
    title="fails on an ordinary move of the price",
    sets_prices=False,
    hazard="a rise or a fall of 0.1% or 1% makes the read fail, or one of 3% makes it panic or "
    "fail for good",
    impact="The protocol stops on an ordinary day, and nobody can be liquidated while it does.",
    advice="Look for a subtraction that assumes a direction, or a band that is too narrow.",
)
def ordinary_move(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    if target.prices.are_observed:
        return _after_trades(baseline)
    groups = [target.market.moved_with(each) for each in target.prices.moving] or [
        baseline.move.powers
    ]
    _ = baseline.move.position  # a pass would mean nothing if no price reached it
    tried = False
    for powers in groups:
        for factor in _MOVES:
            if is_in_range(target, moved(baseline.quotes, powers, factor)):
                tried = True
                if found := _fails(baseline, powers, factor):
                    return found
    if not tried:
        return untested("its min_price and max_price leave no room for a move of 0.1%")
    return passed("it can still be read after everyday rises and falls")


def _fails(baseline: Baseline, powers: Powers, factor: Fraction) -> ProbeResult | None:
    target, quotes = baseline.target, moved(baseline.quotes, powers, factor)
    steady = baseline.until_it_shows()
    there = [each.changed(quotes=quotes) for each in steady]
    run, control = baseline.then(*there, *steady), baseline.then(*steady, *steady)
    place = _first_refusal(run, control)
    if place is None:
        return None
    if not run.seen.reads[place][1].startswith(_PANIC):
        if baseline.fresh_value(quotes) is None:
            return None  # a fixed bound, which holds a new deployment back too
        if abs(factor - 1) > _SURELY_ORDINARY:
            run = baseline.then(*there, *baseline.settled_on(quotes))
            place = len(run.values) - 1
            if run.last is not None:
                return None
    is_back = run.trace.steps[place].quotes != quotes
    name = target.inputs[powers[0][0]].id if len(target.prices.moving) > 1 else "the price"
    summary = (
        f"after {name} moves {percent(factor - 1)}{' and back' if is_back else ''}, "
        f"{_failure(run, place)}"
    )
    return hazard(summary, run, AfterFix(baseline.value, may_refuse=False), place + 1)


def _after_trades(baseline: Baseline) -> ProbeResult:
    """The probe for a pool. It cannot choose the size of a trade's move, so only a panic counts."""
    for factor in baseline.move.both_ways:
        run = baseline.then(baseline.step(baseline.gap, factor), *baseline.afterwards())
        for place in range(len(baseline.settling), len(run.values)):
            if run.seen.reads[place][1].startswith(_PANIC):
                after_fix = AfterFix(baseline.value, may_refuse=False)
                return hazard(f"after a trade, {_failure(run, place)}", run, after_fix, place + 1)
    if not baseline.target.updates:
        return not_applicable("trades set its price, and the target lists none")
    return passed("no trade makes the read panic")


def _first_refusal(run: Experiment, control: Experiment) -> int | None:
    later = range(len(run.baseline.settling), len(run.values))
    return next((n for n in later if run.values[n] is None and control.values[n] is not None), None)


def _failure(run: Experiment, place: int) -> str:
    ok, data = run.seen.reads[place]
    return (
        "it gives no value" if ok else f"the read reverts: {run.trace.target.describe_revert(data)}"
    )
