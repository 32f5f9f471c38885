"""Does it sample or serve a price of zero, or a negative one?"""

from fractions import Fraction
from functools import partial

from oracle_model.audit.probes.usage import NO_EFFECT
from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    for_each_input,
    hazard,
    not_applicable,
    passed,
    percent,
)
from oracle_model.inputs.base import REVERTING
from oracle_model.traces.bench import YEAR, Bench, Lever
from oracle_model.traces.runner import Run


def zero_accepted(bench: Bench) -> ProbeResult:
    return _for_each_price(bench, 0, "a price of zero")


def negative_accepted(bench: Bench) -> ProbeResult:
    return _for_each_price(bench, -1, "a negative price")


def _for_each_price(bench: Bench, sign: int, words: str) -> ProbeResult:
    target = bench.target
    if target.observes:
        return SET_BY_TRADES
    priced = [position for position, source in enumerate(target.inputs) if source.has_price]
    return for_each_input(target, priced, partial(_accepted, bench, sign, words))


def _accepted(bench: Bench, sign: int, words: str, position: int) -> ProbeResult:
    answer = sign * bench.target.usual_quotes[position].answer
    if answer not in bench.target.showable(position):
        return not_applicable(f"{words} cannot be shown to it")
    lever = bench.lever_with(position)
    if lever is None:
        return NO_EFFECT
    sound = bench.step(bench.gap)
    bad, after = sound.with_quote(position, answer=answer), bench.afterwards(lever.size, lever)
    run = bench.then(*bench.lasting(bad, lever), *after)
    served = bench.move(run.values[-len(after) - 1])
    if served is not None and abs(served) > bench.noise:
        if _is_a_backup(bench, lever, position, run):
            return passed(f"on {words} it turns to a backup")
        summary = f"{words} moves the value {percent(served)}"
        return hazard(summary, run, Demand(bench.value), len(run.values) - len(after))
    # It may skip the sample, or take the last good price again.
    controls = (bad.changed(call=None, drawn=()), sound) if bench.target.updates else (sound,)
    runs = [bench.then(*bench.lasting(control, lever), *after) for control in controls]
    # A view of past rounds may go on refusing while the bad one is among them.
    only_refuses = not bench.target.updates and set(run.values[-len(after) :]) == {None}
    if not only_refuses and all(bench.differ(run, each, last=len(after)) for each in runs):
        return _skewed(bench, f"{words} is sampled, and skews later values", run, runs[0])
    return passed(f"{words} is neither sampled nor served")


def _skewed(bench: Bench, summary: str, run: Run, control: Run) -> ProbeResult:
    """Only the last two reads count, since it may refuse while the price is bad."""
    back = -1 if bench.values_differ(run.last, control.last) else -2
    demand = Demand(control.values[back], may_refuse=run.values[back] is not None)
    return hazard(summary, run, demand, len(run.values) + back + 1)


def _is_a_backup(bench: Bench, lever: Lever, position: int, run: Run) -> bool:
    """Whether a bad price acts as any other failure does, and far less than a low price would."""
    after = bench.afterwards(lever.size, lever)

    def instead(factor: Fraction | int, **fault: object) -> Run:
        step = bench.step(bench.gap, factor, lever=lever).with_quote(position, **fault)
        return bench.then(*bench.lasting(step, lever), *after)

    last_bad = -len(after) - 1
    moved, fallen = (bench.move(each.values[last_bad]) for each in (run, instead(1 / lever.size)))
    if abs(moved or 0) > abs(fallen or 0) / 2:
        return False
    faults: list[dict[str, object]] = [{"age": YEAR}]
    if REVERTING in bench.target.inputs[position].conditions:
        faults.append({"condition": REVERTING})
    return any(not bench.differ(run, instead(1, **fault)) for fault in faults)
