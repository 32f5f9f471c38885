"""Does a steady price stay steady when the owner changes a window or a weight?"""

import re
from collections.abc import Iterator

from oracle_model.audit.probes.made_up import Recipe, made_up_arguments
from oracle_model.audit.probes.paths import unlisted_paths
from oracle_model.audit.results import Demand, ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.chain.abi import Entry
from oracle_model.chain.functions import Call
from oracle_model.traces.bench import DAY, HOUR, Bench
from oracle_model.traces.steps import Step, call_text

_TIMING = re.compile(
    r"window|period|interval|size|length|count|samples|observations|cardinality|duration"
    r"|frequency|alpha|smoothing|decay|half_?life|ma_?(exp_?)?time",
    re.IGNORECASE,
)
"""Names of settings that say how a price is averaged, and so must never move a steady one."""
_PRICE = re.compile(r"price|value|answer|rate|ratio|snapshot|seed|init", re.IGNORECASE)
"""Names of functions that are there to set the value."""
_SETTINGS = (2, 4, 30, 600, HOUR, DAY)
_STEADY_WITHIN = 0.001


def setters(bench: Bench) -> ProbeResult | None:
    target = bench.target
    if target.observes:
        return None
    updates = [each.function for each in (*target.updates, *unlisted_paths(bench))]
    functions = [f for f in target.abi.functions if f not in updates and _may_be_a_setting(f)]
    if not functions:
        return None
    tried = []
    for function in functions:
        for call in _calls(bench, function):
            step = bench.step(bench.gap).changed(call=call, drawn=())
            run = bench.then(step, *bench.settling)
            if not run.seen.calls[len(bench.settling)][0]:
                continue
            tried.append(function.signature)
            for place, value in enumerate(bench.later_values(run), len(bench.settling) + 1):
                move = bench.move(value)
                if move is None or abs(move) <= _STEADY_WITHIN:
                    continue
                if not _is_named(_TIMING, function) and _is_meant_to_move_it(bench, step):
                    break
                summary = (
                    f"after {call_text(target, step)}, a steady price is off by {percent(move)}"
                )
                return hazard(summary, run, Demand(bench.value), place)
    untried = ", ".join(each.signature for each in functions if each.signature not in tried)
    if not tried:
        return not_applicable(f"the sender cannot call {untried}")
    summary = f"a steady price stays steady after {', '.join(dict.fromkeys(tried))}"
    return passed(f"{summary}; the sender cannot call {untried}" if untried else summary)


def _calls(bench: Bench, function: Entry) -> Iterator[Call]:
    target = bench.target
    owners = dict.fromkeys([None, *(each.sender for each in (*target.setup, *target.actions))])
    recipes = (
        Recipe(numbers=[number], address=None, flag=place % 2 == 0)
        for place, number in enumerate(_SETTINGS)
    )
    for args in dict.fromkeys(made_up_arguments(function, each) for each in recipes):
        if args is not None:
            yield from (Call(function=function, args=args, sender=owner) for owner in owners)


def _is_meant_to_move_it(bench: Bench, step: Step) -> bool:
    """A cap or a scale acts even if it is set before any sample. A stale sum needs samples."""
    run = bench.run([step, *bench.settling])
    moves = filter(None, map(bench.move, run.values[1:]))
    return not run.seen.calls[0][0] or any(abs(each) > _STEADY_WITHIN for each in moves)


def _may_be_a_setting(function: Entry) -> bool:
    """An address would have to be that of a working contract, which the probe does not have."""
    if not function.writes or any("address" in each for each in function.inputs):
        return False
    return _is_named(_TIMING, function) or not _is_named(_PRICE, function)


def _is_named(pattern: re.Pattern[str], function: Entry) -> bool:
    return any(map(pattern.search, (function.name, *(each.name for each in function.parameters))))
