"""Whether a trace is one on which a contract must follow its model."""

from oracle_model.traces.quiet import is_quiet, is_validly_quiet
from oracle_model.traces.steps import Step, Trace

_LAST_TIME = 2**44
"""The chain itself cannot go much further."""


def is_valid(trace: Trace, start: int) -> bool:
    target, steps = trace.target, trace.steps
    if not steps:  # this tests only the constructor, which only a kit oracle's model covers
        return target.takes_bad_rounds
    clock, times = target.sampling.clock, trace.times(start + trace.delay)
    if steps[0].gap < 1 or any(step.gap < 0 for step in steps) or times[-1] >= _LAST_TIME:
        return False
    for index, (step, now) in enumerate(zip(steps, times, strict=True)):
        if is_quiet(target, step):
            if not is_validly_quiet(trace, index):
                return False
        elif not target.prices.allows(step.quotes, step.gap, now):
            return False
    if target.takes_bad_rounds:
        return True
    starts_with_sample = not target.updates or (steps[0].updates and steps[0].gap >= clock.interval)
    return (
        starts_with_sample
        and all(clock.nearest_valid(step.gap) == step.gap for step in steps)
        and all(map(_is_drawn_within_ranges, steps))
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
