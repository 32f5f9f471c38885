"""When the calls of a batch are made."""

from dataclasses import dataclass
from random import Random

from oracle_model.targets.target import Target

RHYTHMS = {"steady": 0.0, "uneven": 0.05, "edges": 0.3, "wild": 0.8}
"""The share of steps that leave the keeper's beat."""
_DAY = 86_400


@dataclass(frozen=True)
class Clock:
    """The valid gaps of a target, and the limits that calls should fall on either side of."""

    interval: int
    min_gap: int
    max_gap: int
    limits: tuple[int, ...]
    horizon: int
    """No step comes after this time."""

    @classmethod
    def of(cls, target: Target) -> "Clock":
        check, model, interval = target.check, target.model, target.interval or 0
        if target.whole:
            return cls(interval, 0, check.max_gap, (interval, *target.settings[-3:]), 2**42)
        limits = [interval] * 3 if interval else []
        if model and model.period_in_seconds:
            limits.append(model.period)
        # What two updates in one block do is defined by an interval, or by a model of time.
        same_block = target.interval is not None or (model is not None and model.timed)
        min_gap = max(check.min_gap, 0 if same_block else 1)
        # Times stay below 2^32, the year 2106, so a contract may hold them in 32 bits.
        return cls(interval, min_gap, check.max_gap, (*limits, 2**8, 2**16, 2**24), 2**32 - 1)

    def valid(self, gap: int) -> int:
        return min(max(gap, self.min_gap), self.max_gap)


def timeline(
    clock: Clock, start: int, beat: int, length: int, rhythm: str, chance: Random
) -> list[tuple[int, bool]]:
    """Each step's gap, and whether it updates. The first is an update that is due.

    There are fewer than `length` steps if the clock's horizon comes first.
    The keeper calls every `beat` seconds, or at a usual pace if that is 0.
    """
    beat = clock.valid(beat or chance.choice((1, 2, 12, 12, 60, 600, 3_600)))
    steps = [(beat, True)]
    now, idle = start + beat, 0
    while len(steps) < length and now + beat <= clock.horizon:
        gap, update = clock.valid(max(beat - idle, 1)), True
        if chance.random() < RHYTHMS[rhythm]:
            odd = clock.valid(_odd_gap(clock, beat, now, idle, chance))
            if now + odd + beat * (length - len(steps)) <= clock.horizon:
                gap, update = odd, chance.random() < 0.65
        steps.append((gap, update))
        now, idle = now + gap, idle + gap
        if update and idle >= clock.interval:
            idle = 0
    return steps


def _odd_gap(clock: Clock, beat: int, now: int, idle: int, chance: Random) -> int:
    beside = chance.choice((-1, 0, 1))
    kind = chance.random()
    if kind < 0.15:
        return 0
    if kind < 0.55:
        return chance.choice(clock.limits) + beside - idle
    if kind < 0.65:  # around the end of a calendar bucket
        bucket = chance.choice((beat, _DAY))
        return bucket - now % bucket + beside
    if kind < 0.9:
        return chance.randint(1, 3 * beat)
    return int(clock.max_gap ** chance.random() ** 0.5)
