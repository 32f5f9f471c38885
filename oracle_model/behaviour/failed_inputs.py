"""The ways in which an input can fail, and the baselines on which an oracle works on without it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from oracle_model.behaviour.baseline import YEAR, Baseline, learned_once
from oracle_model.inputs.base import REVERTING
from oracle_model.targets.target import Target

Failure = dict[str, object]
"""One way in which an input can fail, as fields of its quote."""


def failures(target: Target, position: int) -> Iterator[Failure]:
    source = target.inputs[position]
    if REVERTING in source.conditions:
        yield {"condition": REVERTING}
    if source.traits.dated:
        yield {"age": YEAR}
    if 0 in target.prices.showable(position):
        yield {"answer": 0}


def failing_together(target: Target, positions: Sequence[int]) -> Iterator[dict[int, Failure]]:
    """For each way in which one of these inputs can fail, a failure of each input that has any.

    An input that cannot fail in that way takes the first way that it has.
    """
    own = {each: ways for each in positions if (ways := list(failures(target, each)))}
    seen: list[Failure] = []
    for way in (way for ways in own.values() for way in ways):
        if way not in seen:
            seen.append(way)
            yield {position: way if way in ways else ways[0] for position, ways in own.items()}


@learned_once
def with_failed_inputs(baseline: Baseline) -> list[Baseline]:
    """Baselines in which the oracle still gives a price with one input, or all but one, failed."""
    target = baseline.target
    priced = [position for position, each in enumerate(target.inputs) if each.traits.has_price]
    if not all(target.inputs[each].traits.artifacts for each in priced):
        return []
    groups: list[tuple[int, ...]] = [(each,) for each in priced]
    groups += [tuple(each for each in priced if each != spared) for spared in priced]
    return [each for group in dict.fromkeys(groups) if group for each in _failing(baseline, group)]


def _failing(baseline: Baseline, positions: tuple[int, ...]) -> Iterator[Baseline]:
    sound = baseline.settling[-1]
    for ways in failing_together(baseline.target, positions):
        step = sound
        for position, fields in ways.items():
            step = step.with_quote(position, **fields)
        for times in (1, 4):  # an average takes a while to reach a backup's price
            steps = (*baseline.shortest_settling, *[step] * times * len(baseline.settling))
            run = (failed := replace(baseline, settling=steps)).then()
            if not (run.last and run.seen.calls[-1][0]):
                break
            if run.is_steady:
                yield failed
                break
