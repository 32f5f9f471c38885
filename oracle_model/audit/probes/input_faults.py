"""Does it use a price while an input has gone wrong in one of its own ways?"""

from functools import partial

from oracle_model.audit.probes.usage import NO_CONTROL, NO_EFFECT, usage
from oracle_model.audit.results import (
    SET_BY_TRADES,
    ProbeResult,
    ProbeStatus,
    for_each_input,
    hazard,
    passed,
)
from oracle_model.inputs.base import Fault
from oracle_model.traces.bench import Bench
from oracle_model.traces.steps import Step


def input_faults(name: str, bench: Bench) -> ProbeResult | None:
    """The probe of this name, for each input that has faults under it."""
    target = bench.target
    positions = [
        position
        for position, source in enumerate(target.inputs)
        if any(fault.probe == name for fault in source.faults)
    ]
    if not positions:
        return None
    if target.observes:
        return SET_BY_TRADES
    return for_each_input(target, positions, partial(_first_hazard, bench, name))


def _first_hazard(bench: Bench, name: str, position: int) -> ProbeResult:
    faults = [each for each in bench.target.inputs[position].faults if each.probe == name]
    results = [_try_fault(bench, position, fault) for fault in faults]
    for result in results:
        if result.status is not ProbeStatus.PASSED:
            return result
    return passed(f"no price is used while {' or '.join(each.words for each in faults)}")


def _try_fault(bench: Bench, position: int, fault: Fault) -> ProbeResult:
    source = bench.target.inputs[position]
    lever = bench.lever_with(position) if source.has_price else bench.lever
    if lever is None:
        return NO_EFFECT
    summary = f"a price is used while {fault.words}"
    if fault.answer is not None:
        stuck = bench.step(lever.gap).with_quote(position, answer=fault.answer)
        run = bench.then(*bench.lasting(stuck, lever), *bench.afterwards(lever=lever))
        return hazard(summary, run) if abs(bench.largest_move(run)) > bench.noise else passed("")

    def spoil(step: Step) -> Step:
        return step.with_quote(position, age=fault.age, condition=fault.condition)

    found = usage(bench, lever, spoil)
    if found is None:
        return NO_CONTROL
    return hazard(summary, found.tried) if found.used else passed("")
