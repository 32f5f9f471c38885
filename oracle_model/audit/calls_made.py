"""The external calls that a settled target makes, with sound inputs and with failed ones."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from oracle_model.traces.baseline import Baseline
from oracle_model.traces.inner_calls import CallsMade, calls_in
from oracle_model.traces.runner import run_trace
from oracle_model.traces.settling import is_steady
from oracle_model.traces.steps import Step, Trace
from oracle_model.traces.ties import failing_together

_MOST_MINED_STEPS = 200


@lru_cache(maxsize=32)
def calls_made(baseline: Baseline) -> CallsMade:
    steps = (*shortest_settling(baseline)[-_MOST_MINED_STEPS:], baseline.step(baseline.move.gap))
    return calls_in(run_trace(baseline.chain, Trace(baseline.target, steps), mined=True))


def shortest_settling(baseline: Baseline) -> tuple[Step, ...]:
    """The shortest prefix of the settling steps after which the value stays settled."""
    steps, values = baseline.settling, baseline.then().values
    count = len(steps)
    while count > 1 and steps[count - 2] == steps[-1]:
        if baseline.values_differ(values[count - 2], baseline.value):
            break
        count -= 1
    return steps[:count]


@lru_cache(maxsize=4)
def with_failed_inputs(baseline: Baseline) -> list[Baseline]:
    """Baselines in which the oracle still gives a price with one input, or all but one, failed."""
    target = baseline.target
    priced = [position for position, each in enumerate(target.inputs) if each.traits.has_price]
    if target.observes or not all(target.inputs[each].traits.artifacts for each in priced):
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
            steps = (*shortest_settling(baseline), *[step] * times * len(baseline.settling))
            run = (failed := replace(baseline, settling=steps)).then()
            if not (run.last and run.seen.calls[-1][0]):
                break
            if is_steady(run):
                yield failed
                break
