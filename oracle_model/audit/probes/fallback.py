"""If it has a fallback for a bad round, does that work too when the input reverts?"""

from functools import partial

from oracle_model.audit.results import Demand, ProbeResult, for_each_input, hazard, passed
from oracle_model.inputs.base import REVERTING
from oracle_model.traces.bench import DAY, YEAR, Bench, Lever
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

_OUTAGE_STEPS = 10


def fallback(bench: Bench) -> ProbeResult | None:
    target = bench.target
    if target.observes:
        return None
    rescued = {}
    for position, source in enumerate(target.inputs):
        can_revert = source.has_price and REVERTING in source.conditions
        if can_revert and (run := _on_its_fallback(bench, position)):
            rescued[position] = run
    if not rescued:
        return None
    return for_each_input(target, rescued, partial(_when_it_reverts, bench, rescued))


def _when_it_reverts(bench: Bench, rescued: dict[int, Run], position: int) -> ProbeResult:
    run = _outage(bench, position, condition=REVERTING)
    demand = Demand(rescued[position].last, may_refuse=False)
    if run.last is None:
        summary = "it works on after a bad round, but gives no value if the input reverts"
        return hazard(summary, run, demand)
    if bench.values_differ(run.last, rescued[position].last):
        summary = "it turns to its fallback on a bad round, but not if the input reverts"
        return hazard(summary, run, demand)
    return passed("its fallback works when the input reverts, as it does on a bad round")


def _on_its_fallback(bench: Bench, position: int) -> Run | None:
    """A run in which it serves one value, whichever of two bad rounds the input shows."""
    target = bench.target
    if bench.lever_of(position) is None:
        return None
    usual = target.usual_quotes[position].answer
    pairs: list[tuple[dict[str, int], dict[str, int]]] = []
    if target.inputs[position].dated:
        pairs.append(({"age": YEAR}, {"age": YEAR, "answer": usual // 2}))
    if -usual in target.showable(position):
        pairs.append(({"answer": 0}, {"answer": -usual}))
    for one, other in pairs:
        run, twin = _outage(bench, position, **one), _outage(bench, position, **other)
        start = _outage_start(bench, position)
        before = run.values[len(bench.settling) + len(start) - 1]
        # A value that has sunk far below any price that it saw has sampled the bad rounds.
        is_sound = run.last is not None and run.last > min(bench.value, before or 0) * 0.9
        if is_sound and not bench.values_differ(run.last, twin.last):
            return run
    return None


def _outage_start(bench: Bench, position: int) -> list[Step]:
    """The input moves first, so that a value which is held differs from the fallback's."""
    lever = _lever(bench, position)
    return [*bench.lasting(bench.step(lever.gap, lever.size, lever=lever), lever)] * 2


def _outage(bench: Bench, position: int, **fault: object) -> Run:
    lever = _lever(bench, position)
    bad = bench.step(bench.valid(max(lever.gap, DAY))).with_quote(position, **fault)
    return bench.then(*_outage_start(bench, position), *[bad] * (lever.samples + _OUTAGE_STEPS))


def _lever(bench: Bench, position: int) -> Lever:
    return bench.lever_of(position) or bench.lever
