"""The calls through which a price gets into the contract, whether the target lists them or not."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from oracle_model.calls.arguments import Price, Time, with_leaves
from oracle_model.calls.functions import Call
from oracle_model.toolchain.abi import Entry, integer_range
from oracle_model.traces.baseline import Baseline
from oracle_model.traces.steps import Step


def with_call(call: Call, step: Step) -> Step:
    """The step with another call."""
    return step.changed(call=call, drawn=call.least_drawn)


def dated_by(call: Call, seconds: int) -> Call:
    """The call with each "$time" among its arguments shifted by `seconds`."""

    def shifted(leaf: object) -> object:
        return Time(leaf.offset + seconds) if isinstance(leaf, Time) else leaf

    return replace(call, args=with_leaves(call.args, shifted))


@lru_cache(maxsize=1)
def unlisted_paths(baseline: Baseline) -> list[Call]:
    """Calls that the target does not list, but that set a price as an update would."""
    if baseline.target.observes or not baseline.move.powers:
        return []
    listed = [each.function for each in baseline.target.updates]
    functions = (
        each for each in baseline.target.abi.functions if each.writes and each not in listed
    )
    paths = (
        next((c for c in _guesses(baseline, f) if _is_a_path(baseline, c)), None) for f in functions
    )
    return [each for each in paths if each]


def _guesses(baseline: Baseline, function: Entry) -> Iterator[Call]:
    ranges = [integer_range(each) or range(0) for each in function.inputs]
    highest = int(baseline.quotes[baseline.target.lead].answer * baseline.move.size**2)
    for place, allowed in enumerate(ranges):
        others = ranges[:place] + ranges[place + 1 :]
        if highest in allowed and len(others) <= 1 and all(2**32 - 1 in each for each in others):
            args = (Price(allowed) if n == place else Time() for n in range(len(ranges)))
            yield Call(function=function, args=tuple(args))


def _is_a_path(baseline: Baseline, call: Call) -> bool:
    def effect(step: Step) -> bool:
        steps, after = baseline.lasting(step), baseline.afterwards()
        called = baseline.then(*(with_call(call, each) for each in steps), *after)
        idle = baseline.then(*(each.changed(call=None, drawn=()) for each in steps), *after)
        pairs = zip(called.later_values, idle.later_values, strict=True)
        return any(
            one is not None and baseline.values_differ(one, other or baseline.value)
            for one, other in pairs
        )

    return effect(baseline.step(baseline.gap, baseline.move.size)) and not effect(
        baseline.step(baseline.gap)
    )
