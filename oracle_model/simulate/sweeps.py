"""A scenario at each point of a grid of depths and of the market's keys."""

import math
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import product

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.markets import NUMBER_KEYS, with_market
from oracle_model.simulate.scenario import Scenario

MAX_POINTS = 200


def swept(
    scenario: Scenario, sweeps: Mapping[str, Sequence[float]]
) -> Iterator[tuple[dict[str, float], Scenario]]:
    """Each point's values, and the scenario there. Other keys are left to the caller."""
    if math.prod(map(len, sweeps.values())) > MAX_POINTS:
        raise InputError(f"a sweep may have at most {MAX_POINTS} points")
    keys = [key for key in ("depth", *NUMBER_KEYS) if key in sweeps]
    for values in product(*(sweeps[key] for key in keys)):
        point = dict(zip(keys, values, strict=True))
        changes = {key: Decimal(str(each)) for key, each in point.items() if key != "depth"}
        try:
            changed = with_market(scenario, changes)
        except InputError as error:
            raise InputError(f"--sweep: {str(error).replace(' in [market]', '')}") from None
        yield (
            point,
            changed.with_reserve(int(point["depth"] * WAD)) if "depth" in point else changed,
        )
