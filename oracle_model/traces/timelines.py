"""When the steps of a batch come, and which of them update."""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from oracle_model.targets.clock import Clock

RHYTHMS = {"steady": 0.0, "uneven": 0.05, "edges": 0.3, "wild": 0.8}
"""For each rhythm, the share of steps that are off the keeper's regular schedule."""
_HOUR, _DAY, _WEEK = 3_600, 86_400, 7 * 86_400
_USUAL_BEATS = (1, 2, 12, 12, 60, 600, 3_600)
_ODD_STEPS_THAT_UPDATE = 0.65
_TRACES_WITH_OUTAGES = 0.4
"""The share of traces that may have an outage, for a contract that restarts after one.

The other traces have none, so that they get past the warm-up.
"""


class TimedStep(NamedTuple):
    gap: int
    updates: bool


def timeline(
    clock: Clock, chance: Random, *, start: int, beat: int | None, length: int, rhythm: str
) -> list[TimedStep]:
    """The timing of `length` steps, or of fewer if the clock's horizon comes first.

    The first step is an update that is due.

    The keeper calls every `beat` seconds, or at some usual pace if that is None.
    """
    beat = clock.nearest_valid(beat or chance.choice(_USUAL_BEATS))
    shortest = clock.nearest_valid(1)
    moments = [TimedStep(beat, True)]
    now = last_sample = last_update = start + beat
    longest_idle = clock.longest_without_outage
    if longest_idle and chance.random() < _TRACES_WITH_OUTAGES:
        longest_idle = None
    while len(moments) < length and now + beat <= clock.horizon:
        idle = now - last_sample
        gap, updates = clock.nearest_valid(max(beat - idle, 1)), True
        if chance.random() < RHYTHMS[rhythm]:
            odd = clock.nearest_valid(_odd_gap(clock, beat, now, idle, chance))
            if now + odd + beat * (length - len(moments)) <= clock.horizon:
                gap, updates = odd, chance.random() < _ODD_STEPS_THAT_UPDATE
        # The keeper is never away for longer than the longest gap.
        time_left = clock.nearest_valid(clock.max_gap) - (now - last_update)
        if longest_idle and idle + gap >= longest_idle:
            time_left = longest_idle - idle
        gap = min(gap, time_left)
        updates = updates or time_left - gap < shortest
        moments.append(TimedStep(gap, updates))
        now += gap
        if updates:
            last_update = now
            if clock.is_due(last_sample, now):
                last_sample = now
    return moments


def deployment_delay(clock: Clock, chance: Random, *, start: int, span: int) -> int:
    """A delay of the deployment, such that a midnight comes `span` seconds after it.

    This lets traces with short gaps cross the end of a day or a week. It is 0 if gaps can be a week
    long, and for a quarter of the other traces.
    """
    if clock.max_gap >= _WEEK or chance.random() < 0.25:
        return 0
    midnight = (start // _DAY + chance.randint(1, 7)) * _DAY
    delay = (midnight - start - span) % _WEEK
    return delay - delay % clock.unit


def sweep(
    clock: Clock, chance: Random, *, start: int, beat: int, warmup: int, gaps: Sequence[int]
) -> list[TimedStep]:
    """Updates every `beat` seconds through the warm-up, and then one after each of `gaps`."""
    moments = [TimedStep(beat, True)] * (warmup + 2)
    now = start + beat * len(moments)
    for gap in chance.sample(gaps, len(gaps)):
        if now + gap + beat <= clock.horizon:
            # A regular update follows each gap, so that the next gap starts at a sample.
            moments += [TimedStep(gap, True), TimedStep(beat, True)]
            now += gap + beat
    return moments


def gaps_around(clock: Clock, numbers: Sequence[int]) -> list[int]:
    """The valid gaps on and beside these numbers, read as seconds."""
    near = (number + beside * clock.unit for number in numbers for beside in (-1, 0, 1))
    return sorted({clock.nearest_valid(gap) for gap in near if 0 < gap <= clock.max_gap})


def _odd_gap(clock: Clock, beat: int, now: int, idle: int, chance: Random) -> int:
    beside = chance.choice((-clock.unit, 0, clock.unit))
    kind = chance.random()
    if kind < 0.15:  # in the same block
        return 0
    if kind < 0.55:  # around a limit, counted from the last sample
        return chance.choice(clock.limits) + beside - idle
    if kind < 0.65:  # around the end of a calendar bucket
        bucket = chance.choice((beat, beat, _HOUR, _DAY, _DAY, _WEEK))
        # The end itself, or a little before it, so that the beat carries the trace across.
        return bucket - now % bucket + chance.choice((beside, beside, -chance.randint(1, 2 * beat)))
    if kind < 0.9:  # early or late
        return chance.randint(1, 3 * beat)
    return int(clock.max_gap ** chance.random() ** 0.5)  # of any size, but mostly long
