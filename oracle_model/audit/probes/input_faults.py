"""Does it use a price while an input has gone wrong in one of its own ways?"""

from functools import partial

from oracle_model.audit.probes.usage import NO_CONTROL, NO_EFFECT, usage, was_used
from oracle_model.audit.results import (
    SET_BY_TRADES,
    Demand,
    ProbeResult,
    ProbeStatus,
    for_each_input,
    hazard,
    passed,
)
from oracle_model.inputs.base import Fault
from oracle_model.traces.bench import Bench, Lever
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

_NEAR_BACKUP = 0.05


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
    verb = "misread" if faults[0].is_sound else "used"
    return passed(f"no price is {verb} while {' or '.join(each.words for each in faults)}")


def _try_fault(bench: Bench, position: int, fault: Fault) -> ProbeResult:
    source = bench.target.inputs[position]
    lever = bench.lever_with(position) if source.has_price else bench.lever
    if lever is None:
        return NO_EFFECT

    def spoil(step: Step) -> Step:
        return step.with_quote(position, age=fault.age, condition=fault.condition)

    summary = f"a price is {'misread' if fault.is_sound else 'used'} while {fault.words}"
    if fault.answer is not None or fault.is_sound:
        step = spoil(bench.step(lever.gap))
        if fault.answer is not None:
            step = step.with_quote(position, answer=fault.answer)
        run = bench.then(*bench.lasting(step, lever), *bench.afterwards(lever=lever))
        for place, value in enumerate(bench.later_values(run), len(bench.settling) + 1):
            if abs(bench.move(value) or 0) > bench.noise:
                if fault.answer is not None and _ignores_the_answer(bench, lever, position, run):
                    break
                return hazard(summary, run, Demand(bench.value), place)
        return passed("")
    found = usage(bench, lever, spoil)
    if found is None:
        return NO_CONTROL
    return was_used(bench, summary, found) if found.used else passed("")


def _ignores_the_answer(bench: Bench, lever: Lever, position: int, run: Run) -> bool:
    """Whether it acts as on a price of zero without falling far, as when it turns to a backup."""
    zero = bench.step(lever.gap).with_quote(position, answer=0)
    other = bench.then(*bench.lasting(zero, lever), *bench.afterwards(lever=lever))
    return not bench.differ(run, other) and abs(bench.largest_move(run)) < _NEAR_BACKUP
