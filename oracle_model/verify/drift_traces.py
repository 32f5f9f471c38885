"""Traces that expose a running sum whose rounding errors pile up."""

from oracle_model.chain.base import Chain
from oracle_model.traces.runner import most_instances, start_of
from oracle_model.traces.steps import Step, Trace, usual_step, with_price
from oracle_model.verify.batches import RefereedBatch, Round, first_failure
from oracle_model.verify.drift import PLATEAUS
from oracle_model.verify.judging import referee_of

_MOST_STEPS = 60_000
_MOST_TRACES = 16
_PARTS = 1_000
"""Prices in a cycle rise by up to 1/_PARTS, so that a contract's deviation limit accepts them."""


def drifting_trace(chain: Chain, more: Round) -> Trace | None:
    """A trace that fails when one cycle of prices is repeated, or None if none is found.

    After each cycle, a steady price fills the whole window, so any error left has been carried
    over.
    """
    target, window, chance = more.target, more.target.sampling.window_steps, more.chance()
    if (
        window is None
        or target.prices.are_observed
        or any(each.traits.resolution for each in target.inputs)
    ):
        return None
    steady = usual_step(target, target.sampling.steady_gap)
    lead, answer = target.prices.lead, target.prices.usual_answer
    grain = 10 ** max(target.prices.decimals - 18, 0)

    def moved() -> Step:
        rise = chance.randint(1, max(answer // grain // _PARTS, 100)) * grain
        return with_price(target, steady, lead, target.prices.answers[lead].nearest(answer + rise))

    def trace() -> Trace:
        # Roundings toward zero cancel unless the cycle is longer than the window.
        cycle = [moved() for _ in range(window + 2)]
        steps = [steady] * window + [*cycle, *[steady] * window] * PLATEAUS
        return Trace(target, (*more.lead_in, *steps), len(more.lead_in))

    start, side_by_side = start_of(chain, target), min(most_instances(chain, target), _MOST_TRACES)
    length = len(trace().steps)
    count = min(_MOST_TRACES if chain.simulates else 2, max(_MOST_STEPS // length, 1))
    groups = (range(min(side_by_side, count - done)) for done in range(0, count, side_by_side))
    return first_failure(
        chain, (RefereedBatch(chain, [referee_of(trace(), start) for _ in each]) for each in groups)
    )
