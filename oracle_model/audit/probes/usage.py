"""Not a probe, but a question that several ask: is a price used while an input is unsound?"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

from oracle_model.audit.results import ProbeResult, departure, not_applicable
from oracle_model.traces.bench import Bench, Contrast, Lever
from oracle_model.traces.runner import Run
from oracle_model.traces.steps import Step

NO_EFFECT = not_applicable("its price has no effect on the value")
NO_CONTROL = not_applicable("a sound price does not show on the probe's schedule either")
_TIMES_LONGER = (1, 4, 16, 64)
"""After a long wait, a window may need many more samples than it usually does."""


@dataclass(frozen=True)
class Usage:
    used: bool
    tried: Run
    """With the input moved and unsound."""
    unmoved: Run
    sound: Run


def was_used(bench: Bench, summary: str, found: Usage) -> ProbeResult:
    return departure(bench, summary, Contrast(found.tried, found.unmoved))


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
        if factors:
            used = next((each for each in factors if shows(longer, each, spoil)), None)
            factor = used or factors[0]
            tried, unmoved = run(longer, factor, spoil), run(longer, 1, spoil)
            return Usage(used is not None, tried, unmoved, run(longer, factor, lambda step: step))
    return None
