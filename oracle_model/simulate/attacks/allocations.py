"""The cheapest way to move a weighted average: a "allocation" of levels for its blocks or samples.

Where cost is convex, every unit has the same marginal cost per unit of weight. Where it is not, it
can be cheaper to push the few heaviest units, the "leads", further together. Both are tried.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from oracle_model.floats import Floats
from oracle_model.simulate.attacks.curves import CostCurve, Hull, changes_of, levels_of

_MOST_GROUPS, _ALWAYS_ALONE = 160, 6
_MOST_MARGINAL_COSTS, _MOST_BACKGROUNDS = 150, 36
_LEAST_LEVEL = 1e-4
_CLOSE = 1.3
"""Two neighbouring allocations are interpolated only if their costs are within this factor."""
_CONSECUTIVE_LEVELS = 80


class Run(NamedTuple):
    """Units in a row that are at one level."""

    start: int
    length: int
    level: float
    undone: int = 0
    """How many pushes in each unit are traded back in the attacker's own next block."""


class InARow(NamedTuple):
    """A use of the attacker's blocks in a row: for `length` units, which together cost `curve`."""

    curve: CostCurve
    length: int
    undone: int = 1
    """As in `Run`."""


@dataclass(frozen=True)
class Weights:
    """The units' weights, in groups of adjacent units: each group's start, size and mean weight.

    All units of a group are pushed to one level, unless there is only one group.
    """

    starts: NDArray[np.intp]
    counts: NDArray[np.intp]
    means: Floats

    @classmethod
    def even(cls, count: int, each: float) -> Self:
        return cls(np.array([0]), np.array([count]), np.array([each]))

    @classmethod
    def of(cls, weights: Floats) -> Self:
        """Group the weights. A long filter's samples share groups, except the most extreme."""
        if np.allclose(weights, weights[0], rtol=1e-6, atol=0):
            return cls.even(len(weights), float(weights.mean()))
        order = np.argsort(weights)
        alone = np.r_[order[:_ALWAYS_ALONE], order[-_ALWAYS_ALONE:]]
        regular = np.arange(0, len(weights), len(weights) // _MOST_GROUPS + 1)
        edges = np.unique(np.r_[regular, alone, alone + 1, len(weights)])
        starts, counts = edges[:-1], np.diff(edges)
        return cls(starts, counts, np.add.reduceat(weights, starts) / counts)

    def without(self, run: Run) -> "Weights":
        """The weights without a run. A lone group shrinks; of several, those it overlaps go."""
        if len(self.counts) == 1:
            return Weights(self.starts, self.counts - run.length, self.means)
        kept = (self.starts + self.counts <= run.start) | (self.starts >= run.start + run.length)
        return Weights(self.starts[kept], self.counts[kept], self.means[kept])

    def weightiest(self, side: int, length: int) -> tuple[int, float]:
        """The start and total weight of the `length` units in a row that weigh most on `side`."""
        if len(self.counts) == 1:
            return int(self.counts[0]) - length, length * float(self.means[0])
        sums = np.convolve(np.repeat(self.means, self.counts), np.ones(length), "valid")
        start = int((side * sums).argmax())
        return start, float(sums[start])


class Allocation(ABC):
    """Ways to bring an average to any level on one side of 0."""

    @abstractmethod
    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        """The least cost of each level, infinite if it is out of reach, and the capital needed."""

    @abstractmethod
    def runs(self, level: float) -> list[Run]:
        """The runs that bring the average to `level` most cheaply. It must be within reach."""


@dataclass(frozen=True, kw_only=True)
class Problem:
    """A unit's cost curve, the kind of mean, the side to move it to, and the capital."""

    curve: CostCurve
    logarithmic: bool
    """Whether the average is of levels, and not of prices."""
    side: int
    """1 to raise the average, and -1 to lower it."""
    capital: float = np.inf


class Weighted(Allocation):
    def __init__(self, problem: Problem, weights: Weights) -> None:
        self._problem, self._weights = problem, weights
        self._pulls = problem.side * weights.means
        families = [self._at_even_marginal_costs(*pair) for pair in self._hull_pairs()]
        self._ends = np.cumsum([len(each) for each in families])
        places, curve = np.concatenate(families), problem.curve
        # These have a row for each allocation of equal marginal costs, and a column for each group.
        self._levels = curve.levels[places]
        self._moved = changes_of(self._levels, problem.logarithmic) * self._pulls * weights.counts
        self._spent, self._working_capital = (
            curve.costs[places] * weights.counts,
            curve.working_capital[places],
        )
        self._leads = self._with_leads()

    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        amounts = np.abs(changes_of(levels, self._problem.logarithmic))
        options = [self._blends(amounts)[:2], self._led(amounts)[:2]]
        costs, needs = (np.concatenate(parts, axis=1) for parts in zip(*options, strict=True))
        best, rows = costs.argmin(axis=1), np.arange(len(levels))
        return costs[rows, best], needs[rows, best]

    def runs(self, level: float) -> list[Run]:
        problem, weights = self._problem, self._weights
        amount = np.abs(changes_of(np.array([level]), problem.logarithmic))
        options = []
        costs, _, lower, shares = self._blends(amount)
        for family in np.flatnonzero(np.isfinite(costs[0])):
            pair = changes_of(self._levels[lower[0, family] :][:2], problem.logarithmic)
            blend = levels_of(
                pair[0] + shares[0, family] * (pair[1] - pair[0]), problem.logarithmic
            )
            options.append(list(map(Run, weights.starts, weights.counts, blend)))
        costs, _, lead_levels = self._led(amount)
        if costs.size and np.isfinite(costs.min()):
            best = int(costs[0].argmin())
            options.append(self._runs_with_lead(best, float(lead_levels[0, best])))

        def cost(runs: list[Run]) -> float:
            levels = np.array([each.level for each in runs])
            return float(problem.curve.cost_at(levels) @ [each.length for each in runs])

        chosen = min(options, key=cost, default=[])
        return [
            Run(int(r.start), int(r.length), float(r.level)) for r in chosen if r.level and r.length
        ]

    def _hull_pairs(self) -> list[tuple[Hull, Hull]]:
        """The (pump, dump) hulls to try. A pair that the next one merely extends is left out."""
        curve, logarithmic = self._problem.curve, self._problem.logarithmic
        pairs = list(zip(curve.hulls(1, logarithmic), curve.hulls(-1, logarithmic), strict=True))
        used = [place for place, side in enumerate((1, -1)) if (side * self._pulls > 0).any()]

        def differs(one: tuple[Hull, Hull], other: tuple[Hull, Hull]) -> bool:
            return any(one[n].places != other[n].places[: len(one[n].places)] for n in used)

        return [a for a, b in pairwise(pairs) if differs(a, b)] + pairs[-1:]

    def _at_even_marginal_costs(self, pumps: Hull, dumps: Hull) -> NDArray[np.intp]:
        """A family: for each of many marginal costs, each group's index on the curve."""
        pulls, marginal_costs = self._pulls, [np.zeros(1)]
        for side, hull in ((1, pumps), (-1, dumps)):
            most = (side * pulls).max(initial=0)
            telling = np.abs(self._problem.curve.levels[hull.places[1:]]) > _LEAST_LEVEL
            if most > 0 and telling.any():
                slopes = hull.slopes[telling]
                slopes = slopes[:: len(slopes) // _MOST_MARGINAL_COSTS + 1] * (1 + 1e-9)
                # Beyond the last slope the heaviest units are at their limit, and the lighter ones
                # go on rising.
                marginal_costs.append(
                    np.r_[slopes, hull.slopes[-1] * np.geomspace(1.01, 1e3, 24)] / most
                )
        offers = np.outer(np.unique(np.concatenate(marginal_costs)), np.abs(pulls))
        up, down = (np.array(e.places)[np.searchsorted(e.slopes, offers)] for e in (pumps, dumps))
        return np.where(pulls > 0, up, down)

    def _blends(self, amounts: Floats) -> tuple[Floats, Floats, NDArray[np.intp], Floats]:
        """Reach each amount by interpolating between two neighbouring allocations of each family.

        Returns the cost, the capital, the index of the lower allocation, and the share of the way
        to the upper one.
        """
        moved, spent = self._moved.sum(axis=1), self._spent.sum(axis=1)
        floats = self._working_capital.max(axis=1, initial=0)
        lowers = [
            start
            + np.clip(np.searchsorted(moved[start:end], amounts) - 1, 0, max(end - start - 2, 0))
            for start, end in pairwise([0, *self._ends])
        ]
        lower = np.stack(lowers, axis=1)
        upper = np.minimum(lower + 1, self._ends - 1)
        shares = (amounts[:, None] - moved[lower]) / np.maximum(moved[upper] - moved[lower], 1e-100)
        valid = (shares <= 1) & (spent[upper] <= _CLOSE * spent[lower])
        shares = np.minimum(shares, 1)
        costs = spent[lower] + shares * (spent[upper] - spent[lower])
        needs = costs + floats[lower] + shares * (floats[upper] - floats[lower])
        return (
            np.where(valid & (needs <= self._problem.capital), costs, np.inf),
            needs,
            lower,
            shares,
        )

    def _with_leads(self) -> "_LeadChoices":
        """The choices: which of the heaviest units lead, and which allocation the rest follow."""
        counts, is_even = self._weights.counts, len(self._pulls) == 1
        rows = np.unique(np.linspace(0, len(self._levels) - 1, _MOST_BACKGROUNDS).astype(int))
        choices = []
        for side in (1, -1):
            order = [
                each for each in np.argsort(-side * self._pulls) if side * self._pulls[each] > 0
            ]
            most = int(counts[0]) * len(order) if is_even else len(order)
            sizes = np.geomspace(1, max(most, 1), 60 if is_even else 12).round().astype(int)
            for size in np.unique(sizes) if most else ():
                taken = np.zeros_like(counts)
                taken[order[:size]] = size if is_even else counts[order[:size]]
                choices.append(taken)
        taken = np.array(choices).reshape(-1, len(counts))
        left = 1 - taken / np.maximum(counts, 1)
        floats = (self._working_capital[rows, None, :] * (left > 0)).max(axis=2, initial=0)
        return _LeadChoices(
            rows=np.repeat(rows, len(taken)),
            taken=np.tile(taken, (len(rows), 1)),
            moved=(self._moved[rows] @ left.T).ravel(),
            spent=(self._spent[rows] @ left.T).ravel(),
            working_capital=floats.ravel(),
        )

    def _led(self, amounts: Floats) -> tuple[Floats, Floats, Floats]:
        """For each amount and choice of leads: the cost, the capital, and the leads' level."""
        problem, leads = self._problem, self._leads
        levels = levels_of(
            (amounts[:, None] - leads.moved) / (leads.taken @ self._pulls), problem.logarithmic
        )
        own = problem.curve.cost_at(levels) * leads.taken.sum(axis=1)
        costs = own + leads.spent
        # With equal weights the leads can be pushed first, before any capital has been lost.
        before = own if len(self._pulls) == 1 else costs
        needs = np.maximum(
            before + problem.curve.working_capital_at(levels), costs + leads.working_capital
        )
        return np.where(needs <= problem.capital, costs, np.inf), needs, levels

    def _runs_with_lead(self, choice: int, level: float) -> list[Run]:
        weights, leads = self._weights, self._leads
        groups = zip(
            weights.starts,
            weights.counts,
            leads.taken[choice],
            self._levels[leads.rows[choice]],
            strict=True,
        )
        return [
            run
            for start, count, taken, other in groups
            for run in (Run(start, taken, level), Run(start + taken, count - taken, other))
        ]


@dataclass(frozen=True, kw_only=True)
class _LeadChoices:
    """Choices of the units that lead, with one entry in each array for each choice.

    `taken` counts the leads in each group. `rows` is the index of the allocation that the other
    units follow. The last three are how far those move the average, their cost and their capital.
    """

    rows: NDArray[np.intp]
    taken: NDArray[np.intp]
    moved: Floats
    spent: Floats
    working_capital: Floats


class WithConsecutive(Allocation):
    """An allocation in which one run of units is in consecutive blocks, and so is cheaper."""

    def __init__(self, problem: Problem, weights: Weights, use: InARow, side: int) -> None:
        """The run is put where the weights are most positive (`side` 1) or most negative (-1)."""
        self._problem, self._curve = problem, (curve := use.curve)
        length = min(use.length, int(weights.counts.sum()))
        start, weight = weights.weightiest(side, length)
        self._run, self._pull = Run(start, length, 0, use.undone), problem.side * weight
        others = weights.without(self._run)
        self._others = Weighted(problem, others) if others.counts.sum() else None
        own = curve.levels[curve.levels * self._pull > 0]
        self._tried = (
            own[np.linspace(0, len(own) - 1, _CONSECUTIVE_LEVELS).astype(int)] if len(own) else own
        )

    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        return self._best(levels)[:2]

    def runs(self, level: float) -> list[Run]:
        _, _, own, rest = (float(each[0]) for each in self._best(np.array([level])))
        others = self._others.runs(rest) if self._others and rest else []
        return [*others, self._run._replace(level=own)]

    def _best(self, levels: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The cost, the capital, the run's level, and the level that the other units must add."""
        problem, curve = self._problem, self._curve
        amounts = np.abs(changes_of(levels, problem.logarithmic))
        alone = levels_of(amounts / self._pull, problem.logarithmic)
        own = np.c_[alone, np.broadcast_to(self._tried, (len(levels), len(self._tried)))]
        left = amounts[:, None] - changes_of(self._tried, problem.logarithmic) * self._pull
        rests = np.c_[
            np.zeros(len(levels)),
            levels_of(problem.side * np.maximum(left, 0), problem.logarithmic),
        ]
        costs = curve.cost_at(own)
        costs = np.where(costs + curve.working_capital_at(own) <= problem.capital, costs, np.inf)
        best = (costs + self._rough_costs(rests)).argmin(axis=1)
        own, rest, cost = (each[np.arange(len(levels)), best] for each in (own, rests, costs))
        more, needs = np.zeros(len(levels)), np.zeros(len(levels))
        if (rest != 0).any():
            more[rest != 0], needs[rest != 0] = (
                self._others.costs(rest[rest != 0]) if self._others else (np.inf, 0)
            )
        needs = np.maximum(needs, cost + more + curve.working_capital_at(own))
        return np.where(needs <= problem.capital, cost + more, np.inf), needs, own, rest

    def _rough_costs(self, levels: Floats) -> Floats:
        if self._others is None:
            return np.where(levels == 0, 0, np.inf)
        sizes, costs = self._table
        return np.interp(np.abs(levels), sizes, costs, right=np.inf)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        assert self._others is not None
        sizes = np.geomspace(1e-5, 100, 160)
        costs = self._others.costs(self._problem.side * sizes)[0]
        return np.r_[0, sizes[np.isfinite(costs)]], np.r_[0, costs[np.isfinite(costs)]]


class Cheapest(Allocation):
    """Uses whichever of several allocations is cheapest for each level."""

    def __init__(self, allocations: list[Allocation]) -> None:
        self._allocations = allocations

    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        costs, needs = (
            np.array(each)
            for each in zip(*(e.costs(levels) for e in self._allocations), strict=True)
        )
        best, columns = costs.argmin(axis=0), np.arange(len(levels))
        return costs[best, columns], needs[best, columns]

    def runs(self, level: float) -> list[Run]:
        return min(
            self._allocations, key=lambda each: float(each.costs(np.array([level]))[0][0])
        ).runs(level)


def with_consecutive(problem: Problem, weights: Weights, uses: Sequence[InARow]) -> Allocation:
    """The cheapest allocation that makes one of these uses of the blocks in a row.

    If some weights are negative, the best use of those blocks may be a push the opposite way.
    """
    sides = [side for side in (1, -1) if (side * weights.means > 0).any()]
    return Cheapest([WithConsecutive(problem, weights, use, s) for use in uses for s in sides])
