"""Improving an attack by random search, where the cheapest route to a reading is not enough.

That is so if a filter overshoots, since one push can then give a high reading and a low one; if a
model is not linear; and if capital runs out. Each sample's level is varied, in an evolution
strategy with a fixed random seed. The "seeds" below are the attacks that it starts from.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from oracle_model.filters.models.base import Shape
from oracle_model.floats import Floats
from oracle_model.simulate.attacks.allocations import Run
from oracle_model.simulate.attacks.curves import changes_of, levels_of
from oracle_model.simulate.attacks.gains import Gains
from oracle_model.simulate.attacks.plans import Goal, Part, Plan
from oracle_model.simulate.attacks.responses import Response
from oracle_model.simulate.attacks.routes import Route
from oracle_model.simulate.attacks.units import Units

_LONGEST_OPTIMISED = 600
"""In samples. For a longer attack, the best seed is taken as it is."""
_VARIANTS = 40
_GENERATIONS = {Shape.LINEAR: 120, Shape.GEOMETRIC: 120, Shape.OTHER: 50}
_SEED_LEVELS = (0.05, 0.15, 0.3, 0.5, 0.8, 1.3, 2.2, 4)
_MOST_SAMPLES_RUN = 400_000


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleOptimiser:
    """Optimises attacks sample by sample. A row is one attack: the level of each sample."""

    units: Units
    response: Response
    gains: Gains
    capital: float
    length: int
    """The filter's memory in samples. A row is twice as long, and `length` calm samples follow."""
    consecutive: range = range(0)
    """The samples of every row that fall in the attacker's consecutive blocks."""
    quick: bool = False
    """Whether to take the best seed as it is, without optimising it."""

    def best(self, seeds: Floats, goal: Goal) -> Plan | None:
        """Optimise the best seed that mainly pumps and the best that mainly dumps, and pick one."""
        seeds = self._valid(seeds)
        scores = self._scores(seeds, goal)
        is_pump = seeds.max(axis=1) > -seeds.min(axis=1)
        groups = (np.flatnonzero(each) for each in (is_pump, ~is_pump))
        starts = [each[scores[each].argmax()] for each in groups if len(each)]
        rows = [self._optimised(seeds[each], goal) for each in starts if scores[each] > -np.inf]
        plans = [self._plan(each) for each in rows]
        return max(plans, key=lambda each: each.score(goal), default=None)

    def row_of(self, runs: Sequence[Run], end: int) -> Floats:
        """The runs of a route `length` samples long as a row, with the route ending at `end`."""
        row = np.zeros(2 * self.length)
        for start, length, level, _ in runs:
            row[max(start + end - self.length, 0) : max(start + length + end - self.length, 0)] = (
                level
            )
        return row

    def _optimised(self, row: Floats, goal: Goal) -> Floats:
        if self.quick or len(row) > _LONGEST_OPTIMISED:
            return row
        chance, score = np.random.default_rng(0), self._scores(row[None], goal)[0]
        shape = self.response.shape
        generations = _GENERATIONS[shape]
        if shape is Shape.OTHER:
            generations = min(generations, _MOST_SAMPLES_RUN // (_VARIANTS * 3 * self.length))
        for _ in range(generations):
            variants = varied(row, chance)
            if shape is not Shape.OTHER:
                variants[::2] = self._with_same_low(variants[::2], row)
            variants = self._valid(variants)
            scores = self._scores(variants, goal)
            order = np.argsort(-scores)
            better = order[scores[order] > score][:6]
            if len(better):
                # Changes that help alone mostly help together.
                sums = row + np.cumsum(variants[better] - row, axis=0)
                if shape is not Shape.OTHER:
                    sums = np.r_[sums, self._with_same_low(sums, row)]
                sums = self._valid(sums)
                scores = self._scores(sums, goal)
                row, score = sums[scores.argmax()], scores.max()
        return row

    def _with_same_low(self, rows: Floats, parent: Floats) -> Floats:
        """Rescale each row so that its lowest oracle reading is that of `parent`.

        The best attack often only just liquidates a position, so a higher reading loses the gain.
        """
        logarithmic = self.response.shape is Shape.GEOMETRIC
        lowest = self.response.extremes(np.r_[parent[None], rows], self.length).lowest
        lows = changes_of(np.log(lowest), logarithmic)
        factors = np.divide(lows[0], lows[1:], out=np.ones(len(rows)), where=lows[1:] < -1e-9)
        return levels_of(changes_of(rows, logarithmic) * factors[:, None], logarithmic)

    def _valid(self, rows: Floats) -> Floats:
        """The rows clipped to the levels in reach, with all consecutive samples at one level."""
        ends = self.units.curve.levels[[0, -1]]
        valid = np.clip(rows, *ends)
        if self.consecutive and (in_a_row := self.units.consecutive_costs(1)):
            own = rows[:, self.consecutive.start, None]
            valid[:, self.consecutive] = np.clip(own, *in_a_row[0].curve.levels[[0, -1]])
        return np.where(np.abs(valid) < 1e-6, 0, valid)

    def _figures(self, rows: Floats) -> tuple[Floats, Floats, Floats]:
        """The gain, the cost and the capital needed of each row."""
        costs, working = self.units.curve.cost_at(rows), self.units.curve.working_capital_at(rows)
        if self.consecutive and (in_a_row := self.units.consecutive_costs(1)):
            curve, own = in_a_row[0].curve, rows[:, self.consecutive.start]
            costs[:, self.consecutive] = working[:, self.consecutive] = 0
            costs[:, self.consecutive.start] = curve.cost_at(own)
            working[:, self.consecutive.start] = curve.working_capital_at(own)
        spent = costs.cumsum(axis=1)
        gains = self.gains.of(self.response.extremes(rows, self.length))
        return gains, spent[:, -1], (spent + working).max(axis=1)

    def _scores(self, rows: Floats, goal: Goal) -> Floats:
        gains, costs, needs = self._figures(rows)
        return np.where(needs <= self.capital, goal(gains, costs), -np.inf)

    def _plan(self, row: Floats) -> Plan:
        runs = [
            Run(n, 1, float(each))
            for n, each in enumerate(row)
            if each and n not in self.consecutive
        ]
        if self.consecutive and row[self.consecutive.start]:
            runs.append(
                Run(
                    self.consecutive.start,
                    len(self.consecutive),
                    float(row[self.consecutive.start]),
                    1,
                )
            )
        gain, cost, capital = (float(each[0]) for each in self._figures(row[None]))
        return Plan((Part(self.units, runs, len(row)),), gain, cost, capital)


def varied(row: Floats, chance: np.random.Generator) -> Floats:
    """Random variants of a row, each with a stretch scaled, raised, lowered, shifted or cleared."""
    places, count = np.arange(len(row)), _VARIANTS
    active = np.flatnonzero(row) if row.any() else places
    near = chance.choice(active, count) + chance.integers(-2, 3, count)
    centres = np.where(chance.random(count) < 0.8, near, chance.choice(places, count))[:, None]
    widths = 0.3 * (3 * len(row)) ** chance.random((count, 1)) ** 2
    stretch = np.exp(-(((places - centres) / widths) ** 2))
    sizes = chance.standard_normal((count, 1)) * 10 ** chance.uniform(-2.7, 0, (count, 1))
    kinds = chance.random((count, 1))
    scaled = row * np.maximum(1 + sizes * stretch, 0)
    raised = row + sizes * stretch * (stretch > 0.01) * min(np.abs(row).max(), 1)
    shifted = np.where(
        places >= centres, np.where(sizes > 0, np.r_[0, row[:-1]], np.r_[row[1:], 0]), row
    )
    cleared = row * (stretch < 0.5)
    return np.select([kinds < 0.45, kinds < 0.85, kinds < 0.93], [scaled, raised, shifted], cleared)


def runs_along(route: Route, length: int, found: Sequence[Plan]) -> list[list[Run]]:
    """Seeds: the route's cheapest runs to several readings, and the runs of the `found` plans.

    They are shifted in time, as if the route were `length` samples long.
    """
    levels = route.table[0]
    wanted = {float(levels[np.abs(np.abs(levels) - each).argmin()]) for each in _SEED_LEVELS}
    ways = [route.allocation.runs(each) for each in sorted(wanted)]
    ways += [list(part.runs) for plan in found for part in plan.parts]
    return [[e._replace(start=e.start + length - route.length) for e in way] for way in ways if way]


def pairs(
    optimiser: SampleOptimiser, ways: Sequence[Sequence[Run]], others: Sequence[Sequence[Run]]
) -> Iterator[Floats]:
    """Seeds that add an attack from `ways` to one from `others` that ends earlier or later."""
    length = optimiser.length
    offsets = {round(side * length * share) for side in (1, -1) for share in (0.06, 0.15, 0.3, 0.5)}
    step = -(-len(ways) * len(others) * length // 8_000)
    for one, other in list(product(ways, others))[:: step | 1]:
        first = optimiser.row_of(one, length + length // 2)
        yield from (
            first + optimiser.row_of(other, length + length // 2 + each) for each in offsets
        )
