"""Whether a trace is one on which a contract must follow its model."""

from oracle_model.traces.quiet import is_quiet, is_validly_quiet, with_rounds_carried
from oracle_model.traces.steps import Step, Trace

_LAST_TIME = 2**44
"""The chain itself cannot go much further."""


def is_valid(trace: Trace, start: int) -> bool:
    target, steps, clock = trace.target, trace.steps, trace.target.sampling.clock
    if not steps:  # this tests only the constructor, which only the kit's own models cover
        return target.takes_bad_rounds
    if not can_be_played(trace, start):
        return False
    if target.takes_bad_rounds:
        return True
    for index, step in enumerate(steps):
        if is_quiet(target, step):
            if not is_validly_quiet(trace, index):
                return False
        elif not target.prices.allows(step.quotes, step.gap):
            return False
    return not target.updates or (steps[0].updates and steps[0].gap >= clock.interval)


def can_be_played(trace: Trace, start: int) -> bool:
    """Whether its inputs can show these quotes at these times, sound or not."""
    target, steps, times = trace.target, trace.steps, trace.times(start + trace.delay)
    if steps[0].gap < 1 or times[-1] >= _LAST_TIME or with_rounds_carried(trace) != trace:
        return False
    showable = [target.prices.showable(position) for position in range(len(target.inputs))]
    return all(
        target.sampling.clock.nearest_valid(step.gap) == step.gap
        and _is_drawn_within_ranges(step)
        and all(0 <= now - quote.age < 2**64 for quote in step.quotes)
        and all(quote.answer in own for quote, own in zip(step.quotes, showable, strict=True))
        for step, now in zip(steps, times, strict=True)
    )


def keeps_pace(trace: Trace) -> bool:
    """Whether no two updates are further apart than the longest gap."""
    idle = 0
    for step in trace.steps if trace.target.updates else ():
        idle += step.gap
        if idle > trace.target.sampling.clock.max_gap:
            return False
        if step.updates:
            idle = 0
    return True


def _is_drawn_within_ranges(step: Step) -> bool:
    ranges = step.call.ranges if step.call else []
    return len(ranges) == len(step.drawn) and all(
        span.low <= number <= span.high for span, number in zip(ranges, step.drawn, strict=True)
    )
