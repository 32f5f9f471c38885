"""The cheapest way to move a median."""

import numpy as np

from oracle_model.floats import Floats
from oracle_model.simulate.attacks.allocations import Allocation, InARow, Problem, Run
from oracle_model.simulate.attacks.curves import changes_of, levels_of


class Median(Allocation):
    """Pushes `period // 2` samples to a far level, and one more, the middle one, to a near level.

    With an odd period, both levels are the wanted reading. With an even one the median is the mean
    of the two, so the middle sample may fall short if the others go further.
    """

    def __init__(self, problem: Problem, period: int, use: InARow | None = None) -> None:
        self._problem, self._use, self._half = problem, use, period // 2
        self._consecutive = min(use.length if use else 0, self._half + period % 2)
        self._shares = np.ones(1) if period % 2 else np.linspace(0, 1, 41)
        self._has_middle = self._consecutive <= self._half

    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        costs, needs, _, _ = self._options(levels)
        best, rows = costs.argmin(axis=1), np.arange(len(levels))
        return costs[rows, best], needs[rows, best]

    def runs(self, level: float) -> list[Run]:
        costs, _, near, far = (each[0] for each in self._options(np.array([level])))
        best, plain = int(costs.argmin()), max(self._half - self._consecutive, 0)
        runs = (
            Run(0, plain, float(far[best])),
            Run(plain, self._consecutive, float(far[best]), self._use.undone if self._use else 0),
            Run(plain + self._consecutive, int(self._has_middle), float(near[best])),
        )
        return [each for each in runs if each.length and each.level]

    def _options(self, levels: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        curve, moves = self._problem.curve, changes_of(levels, False)[:, None]
        near, far = (
            levels_of(moves * self._shares, False),
            levels_of(moves * (2 - self._shares), False),
        )
        costs, needs = np.zeros_like(near), np.zeros_like(near)
        parts = (
            (curve, far, max(self._half - self._consecutive, 0)),
            (self._use.curve if self._use else None, far, int(self._consecutive > 0)),
            (curve, near, int(self._has_middle)),
        )
        for own, level, times in parts:
            if own and times:
                costs = costs + times * own.cost_at(level)
                needs = np.maximum(needs, costs + own.working_capital_at(level))
        return np.where(needs <= self._problem.capital, costs, np.inf), needs, near, far
