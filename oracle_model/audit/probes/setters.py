"""Does a steady price stay steady when the owner changes a window or a weight?"""

import re

from oracle_model.audit.results import ProbeResult, hazard, not_applicable, passed, percent
from oracle_model.chain.abi import Entry, integer_range
from oracle_model.chain.functions import Call
from oracle_model.traces.bench import DAY, HOUR, Bench
from oracle_model.traces.steps import call_text

_TIMING = re.compile(
    r"window|period|interval|size|length|count|samples|observations|cardinality|duration"
    r"|frequency|alpha|smoothing|decay|half_?life|ma_?(exp_?)?time",
    re.IGNORECASE,
)
"""Names of settings that say how a price is averaged. Others, such as a cap, may move the value."""
_SETTINGS = (2, 4, 30, 600, HOUR, DAY)
_STEADY_WITHIN = 0.001


def setters(bench: Bench) -> ProbeResult | None:
    target = bench.target
    updates = [each.function for each in target.updates]
    functions = [f for f in target.abi.functions if f not in updates and _sets_timing(f)]
    if not functions or target.observes:
        return None
    owners = dict.fromkeys([None, *(each.sender for each in (*target.setup, *target.actions))])
    tried = []
    for function in functions:
        for number in _SETTINGS:
            args = tuple(min(number, (integer_range(k) or [0])[-1]) for k in function.inputs)
            for owner in owners:
                call = Call(function=function, args=args, sender=owner)
                step = bench.step(bench.gap).changed(call=call, drawn=())
                run = bench.then(step, *bench.settling)
                if not run.seen.calls[len(bench.settling)][0]:
                    continue
                tried.append(function.signature)
                for place, value in enumerate(bench.later_values(run), len(bench.settling) + 1):
                    move = bench.move(value)
                    if move is not None and abs(move) > _STEADY_WITHIN:
                        off = f"a steady price is off by {percent(move)}"
                        return hazard(f"after {call_text(target, step)}, {off}", run, place)
    untried = ", ".join(each.signature for each in functions if each.signature not in tried)
    if not tried:
        return not_applicable(f"the sender cannot call {untried}")
    summary = f"a steady price stays steady after {', '.join(dict.fromkeys(tried))}"
    return passed(f"{summary}; the sender cannot call {untried}" if untried else summary)


def _sets_timing(function: Entry) -> bool:
    names = [function.name, *(each.name for each in function.parameters)]
    takes_numbers = bool(function.inputs) and all(map(integer_range, function.inputs))
    return function.writes and takes_numbers and any(map(_TIMING.search, names))
