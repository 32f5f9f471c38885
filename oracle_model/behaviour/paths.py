"""The calls through which a price gets into the contract, whether the target lists them or not."""

from collections.abc import Iterator
from fractions import Fraction

from oracle_model.behaviour.baseline import Baseline, learned_once
from oracle_model.behaviour.effects import Effect, calling
from oracle_model.calls.arguments import Price, Time
from oracle_model.calls.functions import Call
from oracle_model.toolchain.abi import Entry, integer_range


@learned_once
def unlisted_paths(baseline: Baseline) -> list[Call]:
    """Calls that the target does not list, but that set a price as an update would."""
    if baseline.target.prices.are_observed or not baseline.move.powers:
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
    highest = int(baseline.quotes[baseline.target.prices.lead].answer * baseline.move.size**2)
    for place, allowed in enumerate(ranges):
        others = ranges[:place] + ranges[place + 1 :]
        if highest in allowed and len(others) <= 1 and all(2**32 - 1 in each for each in others):
            args = (Price(allowed) if n == place else Time() for n in range(len(ranges)))
            yield Call(function=function, args=tuple(args))


def _is_a_path(baseline: Baseline, call: Call) -> bool:
    """Whether it changes the value when it is handed a moved price, and only then."""

    def changes_it(factor: Fraction | int) -> bool:
        steps = baseline.lasting(baseline.step(baseline.gap, factor))
        effect = Effect(baseline, calling(steps, after=baseline.afterwards()), call)
        return any(change.share for change in effect.changes())

    return changes_it(baseline.move.size) and not changes_it(1)
