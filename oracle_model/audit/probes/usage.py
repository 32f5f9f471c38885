"""Not a probe, but a question that several ask: is a price used while an input is unsound?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from oracle_model.audit.results import not_applicable
from oracle_model.traces.bench import Bench, Lever
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

NO_EFFECT = not_applicable("its price has no effect on the value")
NO_CONTROL = not_applicable("a sound price does not show on the probe's schedule either")
_TIMES_LONGER = (1, 4, 16, 64)
"""After a long wait, a window may need many more samples than it usually does."""


@dataclass(frozen=True)
class Usage:
    tried: Run
    """With the unsound input."""
    used: bool


def usage(bench: Bench, lever: Lever, spoil: Callable[[Step], Step], wait: int = 0) -> Usage | None:
    """Whether a moved price shows in the value though `spoil` makes its steps unsound.

    The first such step comes after `wait`. None if a sound price would not show then either.
    """

    def run(longer: Lever, factor: Fraction | int, change: Callable[[Step], Step]) -> Run:
        step = change(bench.step(max(wait, lever.gap), factor, lever=lever))
        return bench.then(*bench.lasting(step, longer), *bench.afterwards(lever=lever))

    def shows(longer: Lever, factor: Fraction, change: Callable[[Step], Step]) -> bool:
        return bench.differ(run(longer, factor, change), run(longer, 1, change))

    for times in _TIMES_LONGER:
        longer = replace(lever, samples=lever.samples * times)
        factors = [each for each in lever.moves if shows(longer, each, lambda step: step)]
        for factor in factors:
            if shows(longer, factor, spoil):
                return Usage(run(longer, factor, spoil), used=True)
        if factors:
            return Usage(run(longer, factors[0], spoil), used=False)
    return None
