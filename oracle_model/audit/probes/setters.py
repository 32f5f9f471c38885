"""Does a steady price stay steady when the owner changes a window or a weight?"""

import re
from collections.abc import Iterator

from oracle_model.audit.made_up import ArgumentChoice, made_up_arguments
from oracle_model.audit.paths import unlisted_paths
from oracle_model.audit.results import (
    AfterFix,
    Line,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    percent,
    probe,
    untested,
)
from oracle_model.calls.functions import Call
from oracle_model.findings.severity import Severity
from oracle_model.toolchain.abi import Entry
from oracle_model.traces.baseline import DAY, HOUR, Baseline
from oracle_model.traces.steps import Step, call_text

_TIMING = re.compile(
    r"window|period|interval|size|length|count|samples|observations|cardinality|duration"
    r"|frequency|alpha|smoothing|decay|half_?life|ma_?(exp_?)?time",
    re.IGNORECASE,
)
"""Names of settings that say how a price is averaged, and so must never move a steady one."""
_SETTINGS = (2, 4, 30, 600, HOUR, DAY, 3)
_STEADY_WITHIN = 0.001


@probe(
    "setters",
    Severity.MEDIUM,
    title="jumps when a setting is changed",
    line=Line.STORES,
    hazard="a steady price moves after the owner calls a setter",
    impact="A routine change of a window or a weight gives a false price for a while.",
    advice="Rebuild or clear the stored sums whenever such a setting changes.",
)
def setters(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    if target.observes:
        return None
    updates = [each.function for each in (*target.updates, *unlisted_paths(baseline))]
    functions = [f for f in target.abi.functions if f not in updates and _may_be_a_setting(f)]
    if not functions:
        return None
    tried = []
    for function in functions:
        for call in _calls(baseline, function):
            step = baseline.step(baseline.gap).changed(call=call, drawn=())
            run = baseline.then(step, *baseline.settling)
            if not run.seen.calls[len(baseline.settling)][0]:
                continue
            tried.append(function.signature)
            control = baseline.then(step.changed(call=None), *baseline.settling)
            for place, value in enumerate(run.later_values, len(baseline.settling) + 1):
                change = baseline.change(value) if value != control.values[place - 1] else 0
                if change is None or abs(change) <= _STEADY_WITHIN:
                    continue
                if not _is_named_for_timing(function) and _is_meant_to_move_it(baseline, step):
                    break
                summary = (
                    f"after {call_text(target, step)}, a steady price is off by {percent(change)}"
                )
                return hazard(summary, run, AfterFix(baseline.value), place)
    untried = ", ".join(each.signature for each in functions if each.signature not in tried)
    if not tried:
        # One with no parameter sets nothing that a number could get wrong.
        has_setting = any(each.inputs for each in functions)
        return (untested if has_setting else not_applicable)(f"the sender cannot call {untried}")
    summary = f"a steady price stays steady after {', '.join(dict.fromkeys(tried))}"
    return passed(f"{summary}; the sender cannot call {untried}" if untried else summary)


def _calls(baseline: Baseline, function: Entry) -> Iterator[Call]:
    target = baseline.target
    owners = dict.fromkeys([None, *(each.sender for each in (*target.setup, *target.actions))])
    recipes = (
        ArgumentChoice(numbers=[number], address=None, flag=place % 2 == 0)
        for place, number in enumerate(_SETTINGS)
    )
    for args in dict.fromkeys(made_up_arguments(function, each) for each in recipes):
        if args is not None:
            yield from (Call(function=function, args=args, sender=owner) for owner in owners)


def _is_meant_to_move_it(baseline: Baseline, step: Step) -> bool:
    """Whether the setter also moves the value, or reverts, when called before any sample.

    A cap or a scale does, by design. A stale sum, which is the hazard, needs earlier samples.
    """
    run = baseline.run([step, *baseline.settling])
    moves = filter(None, map(baseline.change, run.values[1:]))
    return not run.seen.calls[0][0] or any(abs(each) > _STEADY_WITHIN for each in moves)


def _may_be_a_setting(function: Entry) -> bool:
    """Whether the function may set a window or a weight.

    One that takes an address is skipped, as the probe has no working contract to pass to it.
    """
    return function.writes and not any("address" in each for each in function.inputs)


def _is_named_for_timing(function: Entry) -> bool:
    return any(map(_TIMING.search, (function.name, *(each.name for each in function.parameters))))
