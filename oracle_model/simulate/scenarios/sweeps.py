"""A scenario at each point of a grid of depths and of the market's keys."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import field
from decimal import Decimal
from itertools import product
from typing import Any

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenarios.changes import MONEY, PERIOD, RESERVE, VOLATILITY
from oracle_model.simulate.scenarios.markets import NUMBER_KEYS, with_market
from oracle_model.simulate.scenarios.scenario import Scenario

MAX_POINTS = 200
Sweeps = Mapping[str, Sequence[float]]
MARKET_SWEEPS: dict[str, Callable[[str], int | Decimal]] = {
    "depth": RESERVE,
    **dict.fromkeys(NUMBER_KEYS, MONEY),
}
ALL_SWEEPS: dict[str, Callable[[str], int | Decimal]] = {
    "period": PERIOD,
    "volatility": VOLATILITY,
    **MARKET_SWEEPS,
}


def sweep_option(known: Mapping[str, Callable[[str], int | Decimal]]) -> Any:
    """The `sweep` option, which takes a mapping of names to values or words like "period=10,20"."""

    def parse(given: Mapping[str, Sequence[object]] | Sequence[str]) -> Sweeps:
        if isinstance(given, Mapping):
            given = [f"{name}={','.join(map(str, each))}" for name, each in given.items()]
        sweeps = {}
        for word in [given] if isinstance(given, str) else given:
            name, _, values = str(word).partition("=")
            if name not in known:
                raise InputError(f"{name!r} is not one of {', '.join(known)}")
            sweeps[name] = list(dict.fromkeys(float(known[name](e)) for e in values.split(",")))
        return sweeps

    return field(default_factory=dict, metadata={"parse": parse})


def swept(scenario: Scenario, sweeps: Sweeps) -> Iterator[tuple[dict[str, float], Scenario]]:
    """Each point of the grid of depth and market keys, and its scenario. Other keys are ignored."""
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
