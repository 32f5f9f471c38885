"""Every promising attack on one oracle and one market, in floats."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from oracle_model.filters.models.base import Shape
from oracle_model.simulate.attacks import by_sample
from oracle_model.simulate.attacks.allocations import Run
from oracle_model.simulate.attacks.by_block import BlockOptimiser
from oracle_model.simulate.attacks.by_sample import SampleOptimiser
from oracle_model.simulate.attacks.gains import Gains
from oracle_model.simulate.attacks.plans import Goal, Plan, most_profit, one_sided, two_sided
from oracle_model.simulate.attacks.routes import Attacker, Route
from oracle_model.simulate.scenarios.oracles import OracleSpec


@dataclass(frozen=True)
class Planner:
    attacker: Attacker
    spec: OracleSpec
    gains: Gains
    goal: Goal

    def plans(self, consecutive: bool, *, quick: bool) -> Iterator[Plan]:
        """Candidate attacks, which use the consecutive blocks if `consecutive` is set.

        `quick` skips the evolution strategy.
        """
        if (
            consecutive
            and not self.spec.reads_ticks
            and self.attacker.samples(self.spec).consecutive_cost is None
        ):
            return
        routes = self._routes(consecutive)
        found = {side: one_sided(route, self.gains, self.goal) for side, route in routes.items()}
        is_trusted = self._shape is not Shape.OTHER
        if is_trusted:
            yield from filter(None, found.values())
            if self.goal is most_profit:
                yield from self._two_sided(routes, consecutive)
        if not is_trusted or (not quick and self._gains_by_optimising):
            yield from self._optimised(routes, found, consecutive, quick)

    def optimised_by_block(self, plan: Plan | None, unlimited: Attacker) -> Plan | None:
        """The best attack that the block optimiser finds, or None for an oracle on the spot feed.

        It starts from `plan`, and from the routes of this attacker and of `unlimited`, who has no
        limit on capital.
        """
        if self.spec.feed == "spot":
            return None
        seeds = [plan.moves()] if plan else []
        for attacker, side in product(dict.fromkeys((self.attacker, unlimited)), (1, -1)):
            if route := attacker.route(self.spec, side, False):
                ways = by_sample.runs_along(route, route.length, [])
                seeds += filter(None, map(route.units.moves, ways))
        optimiser = BlockOptimiser(
            blocks=self.attacker.blocks,
            response=self.attacker.response(self.spec),
            gains=self.gains,
            goal=self.goal,
        )
        return optimiser.best(seeds)

    @property
    def _shape(self) -> Shape | None:
        """The oracle's measured shape, or None if its routes are exact whatever that is."""
        if self._has_exact_routes or self.spec.shape is Shape.FALLS_AT_ONCE:
            return None
        return self.attacker.response(self.spec).shape

    @property
    def _has_exact_routes(self) -> bool:
        spec = self.spec
        return spec.reads_ticks or not spec.model.takes_samples or spec.shape is Shape.MEDIAN

    def _routes(self, consecutive: bool) -> dict[int, Route]:
        routes = {side: self.attacker.route(self.spec, side, consecutive) for side in (1, -1)}
        return {side: route for side, route in routes.items() if route}

    def _two_sided(self, routes: dict[int, Route], consecutive: bool) -> Iterator[Plan]:
        """Plans that pump and then dump. Only one of the two can use the consecutive blocks."""
        plain = self._routes(False)
        for pumps, dumps in ((routes, plain), (plain, routes))[: 1 + consecutive]:
            if 1 in pumps and -1 in dumps:
                yield from two_sided(pumps[1], dumps[-1], self.gains, self.attacker.capital)

    @property
    def _gains_by_optimising(self) -> bool:
        if self._has_exact_routes:
            return False
        return self.attacker.capital < np.inf or self.attacker.response(self.spec).overshoots

    def _optimised(
        self,
        routes: dict[int, Route],
        found: dict[int, Plan | None],
        consecutive: bool,
        quick: bool,
    ) -> Iterator[Plan]:
        attacker, response = self.attacker, self.attacker.response(self.spec)
        units, length = attacker.samples(self.spec), by_sample.memory_of(response)
        optimiser = SampleOptimiser(
            units=units,
            response=response,
            gains=self.gains,
            capital=attacker.capital,
            length=length,
            quick=quick,
        )

        def ways_of(
            routes: dict[int, Route], found: dict[int, Plan | None]
        ) -> dict[int, list[list[Run]]]:
            return {
                side: by_sample.runs_along(route, length, list(filter(None, [found.get(side)])))
                for side, route in routes.items()
                if route.units is units
            }

        # A quick search leaves out this market's plans. Its seeds are then the same for every
        # market, so a slow model's results for them are cached.
        ways = ways_of(routes, {} if quick else found)
        partners = ways_of(self._routes(False), {}) if consecutive else ways
        middle = length + length // 2
        # Seeds whose consecutive blocks fall on the same samples are optimised together. Each is
        # placed so that its route ends at sample `middle` of the row.
        groups: dict[range, list[tuple[int, list[Run]]]] = {}
        for side, some in ways.items():
            for way in some:
                run = next((each for each in way if each.consecutive), Run(0, 0, 0))
                start = run.start + middle - length
                groups.setdefault(range(start, start + run.length), []).append((side, way))
        if not groups and not consecutive:
            groups[range(0)] = []
        for places, members in groups.items():
            own = replace(optimiser, consecutive=places)
            seeds = [own.row_of(way, middle) for _, way in members]
            for side in (1, -1) if consecutive else (1,):
                seeds += by_sample.pairs(
                    own, [w for s, w in members if s == side], partners.get(-side, [])
                )
            if response.shape is Shape.OTHER and self._shape:
                seeds += by_sample.shapes(own, middle)
            if seeds and (plan := own.best(np.array(seeds), self.goal)):
                yield plan
