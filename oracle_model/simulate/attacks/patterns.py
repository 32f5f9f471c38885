"""The cheapest way to each reading of an oracle that is not linear, found by trying patterns.

Holds and spikes get past a filter that outvotes or delays a sample. Ramps get past one that limits
each move, however many hours that takes. A band around another price is pushed to its edge.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from oracle_model.floats import Floats
from oracle_model.simulate.attacks.allocations import Allocation, Problem, Run
from oracle_model.simulate.attacks.responses import Response

_SMALLEST, _LARGEST = 5e-4, 8
_MOST_SAMPLES_RUN = 150_000
_RAMP_END = 2.5
"""A ramp goes on until the level is this far, or for `_LONGEST_RAMP` samples."""
_LONGEST_RAMP, _LONGEST_SLOW_RAMP = 20_000, 3_000
_LIMITED = 0.7
"""A move that is less than this share of what a small one suggests has met a limit."""
_LEAD_SHARES = (1, 0.6, 0.3)
_EDGE_ROUNDS = 4
_TREND = 1e-3


class Patterns(Allocation):
    def __init__(self, problem: Problem, response: Response) -> None:
        self._problem, self._response = problem, response
        self._furthest = float(np.abs(problem.curve.levels[-1 if problem.side > 0 else 0]))
        self._rows: list[Floats] = []
        tried = np.concatenate([self._tried(each) for each in self._patterns()], axis=1)
        # Keep each end of a pattern that is cheaper than all those that reach further.
        tried = tried[:, np.lexsort((tried[1], -tried[0]))]
        is_cheapest = tried[1] < np.r_[np.inf, np.minimum.accumulate(tried[1])[:-1]]
        self._reached, self._costs, self._needs, rows, ends = tried[:, is_cheapest][:, ::-1]
        self._row_numbers, self._ends = rows.astype(int), ends.astype(int)

    @property
    def levels(self) -> Floats:
        """The levels that the best patterns reach."""
        levels: Floats = self._problem.side * self._reached
        return levels

    def costs(self, levels: Floats) -> tuple[Floats, Floats]:
        places = np.searchsorted(self._reached, np.abs(levels))
        return np.r_[self._costs, np.inf][places], np.r_[self._needs, np.inf][places]

    def runs(self, level: float) -> list[Run]:
        place = int(np.searchsorted(self._reached, abs(level)))
        row = self._rows[self._row_numbers[place]][: self._ends[place] + 1]
        return [Run(n, 1, float(each)) for n, each in enumerate(row) if each]

    def _patterns(self) -> Iterator[Floats]:
        """Groups of rows of one length, with the size of each sample's level."""
        memory = self._response.memory
        counts = np.unique(np.geomspace(1, memory, 4 if self._is_slow else 12).round().astype(int))
        number = 9 if self._is_slow else np.clip(_MOST_SAMPLES_RUN // (48 * memory), 6, 40)
        sizes, places = np.geomspace(0.02, _LARGEST, number), np.arange(2 * memory)
        steps = (1,) if self._is_slow else (1, 2)
        shapes = [(places < n * step) & (places % step == 0) for n, step in product(counts, steps)]
        yield np.array([size * shape for size, shape in product(sizes, shapes)])
        if self._is_slow:
            yield np.outer(sizes / len(places), places + 1)
            # A contract may believe a spike that a steady trend leads up to.
            trend = np.tile(_TREND * (places[: memory // 2] + 1), (len(sizes), 1))
            yield np.c_[trend, trend[:, -1] + sizes]
        else:
            yield np.array([s * (places + 1) / n * (places < n) for s, n in product(sizes, counts)])
        yield from self._edges()
        yield from self._ramps()

    def _edges(self) -> Iterator[Floats]:
        """The largest hold that the oracle still follows, if it ignores or refuses a larger one."""
        sizes, ones = np.geomspace(_SMALLEST, 2, 14), np.ones(self._response.memory)
        for _ in range(_EDGE_ROUNDS):
            peaks = self._moved(np.outer(sizes, ones)).max(axis=1)
            drops = np.flatnonzero((peaks[1:] < _LIMITED * peaks[:-1]) & (peaks[:-1] > _SMALLEST))
            if not len(drops):
                return
            sizes = np.linspace(sizes[drops[-1]], sizes[drops[-1] + 1], 9)
        yield np.outer(sizes[:1], ones)

    def _ramps(self) -> Iterator[Floats]:
        """Ramps that keep as far ahead of the oracle as its limit lets it follow."""
        sizes = np.geomspace(_SMALLEST, 2, 14)
        rates = self._rates(sizes)
        limited = np.flatnonzero(rates < _LIMITED * sizes * (rates / sizes).max())
        if not len(limited) or not limited[0]:
            return
        for _ in range(2):  # close in on the least lead that gives the fastest move
            best = int((rates >= 0.999 * rates.max()).argmax())
            sizes = np.linspace(sizes[max(best - 1, 0)], sizes[min(best + 1, len(sizes) - 1)], 9)
            rates = self._rates(sizes)
        leads = sizes[(rates >= 0.999 * rates.max()).argmax()] * np.array(_LEAD_SHARES)
        longest = _LONGEST_SLOW_RAMP if self._is_slow else _LONGEST_RAMP
        for lead, rate in zip(leads, self._rates(leads), strict=True):
            # The limit may be counted from the oracle's value, or from the last sample.
            for step in {rate, lead} if rate > 0 else ():
                count = int(min(_RAMP_END / step, longest)) + self._response.memory
                yield (lead + step * np.arange(count))[None]

    def _rates(self, sizes: Floats) -> Floats:
        """For a lasting push of each size, the most that the reading moves with one sample."""
        moved = self._moved(np.outer(sizes, np.ones(self._response.memory)))
        rates: Floats = np.diff(moved, axis=1, prepend=0).max(axis=1)
        return rates

    def _moved(self, sizes: Floats) -> Floats:
        """How far the reading is on this side after each sample, or 0 if there is none."""
        side = self._problem.side
        values = self._response.run(side * np.minimum(sizes, self._furthest))
        moved: Floats = side * np.log(np.where(values > 0, values, 1))
        return moved

    def _tried(self, sizes: Floats) -> Floats:
        """For each sample of each row: the reading, the cost and capital so far, and its place."""
        curve, levels = self._problem.curve, self._problem.side * np.minimum(sizes, self._furthest)
        costs = curve.cost_at(levels).cumsum(axis=1)
        needs = np.maximum.accumulate(costs + curve.working_capital_at(levels), axis=1)
        rows, ends = np.indices(levels.shape)
        found = np.array([self._moved(sizes), costs, needs, rows + len(self._rows), ends])
        self._rows += list(levels)
        return found[:, (found[0] > 1e-6) & (costs > 0) & (needs <= self._problem.capital)]

    @property
    def _is_slow(self) -> bool:
        return self._response.is_slow
