"""Detecting an error that grows without bound, though each read is still within its allowance.

Once one price has filled a window, a correct average no longer depends on earlier prices. A running
sum that keeps each sample's rounding error still does, so its error grows by the same amount each
time that a cycle of prices is repeated.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step

PLATEAUS = 4
"""How many steady stretches must show the error growing evenly, to rule out rounding noise."""


class Drift(NamedTuple):
    step: int
    first_error: int
    last_error: int


def find_drift(target: Target, steps: Sequence[Step], errors: Sequence[int | None]) -> Drift | None:
    """The first step at which the error has grown evenly over `PLATEAUS` steady stretches, if any.

    `errors` has each step's read less the model's value, or None if the step took no sample or
    either value is missing.
    """
    window = target.sampling.window_steps
    assert window is not None
    plateaus: defaultdict[Step, list[int]] = defaultdict(list)
    start = 0
    for step, run in groupby(steps):
        length = len(list(run))
        full = start + window - 1
        if length >= window and step.gap >= target.sampling.steady_gap and errors[full] is not None:
            seen = plateaus[step]
            seen.append(errors[full] or 0)
            strides = {later - earlier for earlier, later in pairwise(seen[-PLATEAUS:])}
            if len(seen) >= PLATEAUS and len(strides) == 1 and strides != {0}:
                return Drift(full, seen[-PLATEAUS], seen[-1])
        start += length
    return None
