"""Not a probe: the ways in which a price gets into the contract, listed in the target or not."""

import re
from collections.abc import Iterator
from functools import lru_cache

from oracle_model.chain.abi import Entry, integer_range
from oracle_model.chain.arguments import Price, Time
from oracle_model.chain.functions import Call
from oracle_model.targets.target import Target
from oracle_model.traces.bench import Bench
from oracle_model.traces.steps import Step

_TRADE = re.compile("swap|trade|exchange", re.IGNORECASE)


def is_told_of_trades(target: Target) -> bool:
    """Whether it is handed a pool's price at each trade. Only the name tells that from a keeper."""
    return target.pushed and _TRADE.search(target.updates[0].function.name) is not None


def through(call: Call, step: Step) -> Step:
    """The step with another call."""
    return step.changed(call=call, drawn=call.least_drawn)


@lru_cache(maxsize=1)
def unlisted_paths(bench: Bench) -> list[Call]:
    """Other functions that take a price, and maybe its date, as an update would."""
    if bench.target.observes:
        return []
    listed = [each.function for each in bench.target.updates]
    functions = (each for each in bench.target.abi.functions if each.writes and each not in listed)
    paths = (next((c for c in _guesses(bench, f) if _is_a_path(bench, c)), None) for f in functions)
    return [each for each in paths if each]


def _guesses(bench: Bench, function: Entry) -> Iterator[Call]:
    ranges = [integer_range(each) or range(0) for each in function.inputs]
    highest = int(bench.target.usual_answer * bench.lever.size**2)
    for place, allowed in enumerate(ranges):
        others = ranges[:place] + ranges[place + 1 :]
        if highest in allowed and len(others) <= 1 and all(2**32 - 1 in each for each in others):
            args = (Price(allowed) if n == place else Time() for n in range(len(ranges)))
            yield Call(function=function, args=tuple(args))


def _is_a_path(bench: Bench, call: Call) -> bool:
    def effect(step: Step) -> bool:
        steps, after = bench.lasting(step), bench.afterwards()
        called = bench.then(*(through(call, each) for each in steps), *after)
        idle = bench.then(*(each.changed(call=None, drawn=()) for each in steps), *after)
        pairs = zip(bench.later_values(called), bench.later_values(idle), strict=True)
        return any(
            one is not None and bench.values_differ(one, other or bench.value)
            for one, other in pairs
        )

    return effect(bench.step(bench.gap, bench.lever.size)) and not effect(bench.step(bench.gap))
