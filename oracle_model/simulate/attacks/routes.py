"""For one oracle: the least cost of each reading, and the moves that give it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from oracle_model.filters.models.base import Shape
from oracle_model.floats import Floats
from oracle_model.simulate.attacks.allocations import (
    Allocation,
    Problem,
    Weighted,
    Weights,
    with_consecutive,
)
from oracle_model.simulate.attacks.curves import CostAssumption
from oracle_model.simulate.attacks.medians import Median
from oracle_model.simulate.attacks.responses import Response
from oracle_model.simulate.attacks.units import Averages, Blocks, Flashes, Units
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario

_FURTHEST = {1: 80.0, -1: 16.0}
"""The furthest level that is tried on each side. Nothing more can be gained beyond it."""
_LEVELS = 220
_EDGE_ROUNDS = 3


@dataclass(frozen=True, eq=False)
class Route:
    """The cheapest way to each oracle reading on one side of the outside price."""

    units: Units
    allocation: Allocation
    side: int
    length: int
    """How many units count toward the reading."""

    @cached_property
    def table(self) -> tuple[Floats, Floats, Floats]:
        """Levels from near 0 to the furthest within reach, with the cost and capital of each."""
        levels = self.side * np.geomspace(2e-4, _FURTHEST[self.side], _LEVELS)
        costs, needs = self.allocation.costs(levels)
        for _ in range(_EDGE_ROUNDS):  # the best attack often goes as far as it can
            last = np.flatnonzero(np.isfinite(costs))[-1:]
            if not len(last) or last[0] + 1 == len(levels):
                break
            more = np.linspace(levels[last[0]], levels[last[0] + 1], 12)[1:-1]
            pairs = zip((levels, costs, needs), (more, *self.allocation.costs(more)), strict=True)
            levels, costs, needs = (np.insert(old, last[0] + 1, new) for old, new in pairs)
        reached = np.isfinite(costs)
        return levels[reached], costs[reached], needs[reached]


class Attacker:
    """The routes that the pool and the capital allow. They do not depend on the lending market."""

    def __init__(
        self, scenario: Scenario, capital: float, assumption: CostAssumption, consecutive: int
    ) -> None:
        """`consecutive` is the number of blocks in a row that the attacker may have, once."""
        self.scenario, self.capital = scenario, capital
        shared: dict[str, Any] = {
            "scenario": scenario,
            "capital": capital,
            "assumption": assumption,
        }
        shared["consecutive_blocks_held"] = consecutive - 1
        self.blocks, self._flashes = Blocks(**shared), Flashes(**shared)
        self._averages = Averages(**shared, blocks=self.blocks)
        self._routes: dict[tuple[OracleSpec, int, bool], Route | None] = {}
        self._responses: dict[OracleSpec, Response] = {}

    def response(self, spec: OracleSpec) -> Response:
        if spec not in self._responses:
            self._responses[spec] = Response(
                spec, self.scenario.outside.start, self.scenario.interval
            )
        return self._responses[spec]

    def samples(self, spec: OracleSpec) -> Units:
        return self._flashes if spec.feed == "spot" else self._averages

    def route(self, spec: OracleSpec, side: int, consecutive: bool) -> Route | None:
        """None if no reading on that side is in reach. For a non-linear model it is a guess."""
        key = spec, side, consecutive
        if key not in self._routes:
            route = self._find(spec, side, consecutive)
            self._routes[key] = route if route and len(route.table[0]) else None
        return self._routes[key]

    def _find(self, spec: OracleSpec, side: int, consecutive: bool) -> Route | None:
        units, logarithmic = self.samples(spec), False
        if spec.reads_ticks:
            window = spec.window(self.scenario.interval)
            count, units, logarithmic = max(window // self.blocks.seconds, 1), self.blocks, True
            weights = Weights.even(count, min(units.seconds / window, 1))
        elif spec.follows_at_once(side):
            # The oracle reads its feed live, and just after a sample the average covers one block.
            units = self._flashes if spec.feed == "spot" else self.blocks
            weights, logarithmic = Weights.even(1, 1), True
        elif spec.shape is Shape.MEDIAN:
            weights = Weights.even(spec.period, 1 / spec.period)
        else:
            response = self.response(spec)
            if not response.weights(side).size:
                return None
            weights = Weights.of(response.weights(side))
            logarithmic = response.shape is Shape.GEOMETRIC
        problem = Problem(
            curve=units.curve, logarithmic=logarithmic, side=side, capital=self.capital
        )
        allocation: Allocation
        if not consecutive:
            is_median = spec.shape is Shape.MEDIAN
            allocation = Median(problem, spec.period) if is_median else Weighted(problem, weights)
        elif units.consecutive_cost is None:
            return None
        elif spec.shape is Shape.MEDIAN:
            allocation = Median(problem, spec.period, *units.consecutive_cost)
        else:
            allocation = with_consecutive(problem, weights, *units.consecutive_cost)
        return Route(units, allocation, side, int(weights.counts.sum()))
