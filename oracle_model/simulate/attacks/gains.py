"""What an attacker can take from the lending market at a high oracle reading and at a low one.

Readings are multiples of what the oracle reads at rest, and the outside price stays still. This is
in floats, and exact/lending.py has the same rules in integers.
"""

from typing import NamedTuple, Self

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.simulate.scenarios.scenario import NOISE, Market

_JUST = 1 - 1e-7


class Extremes(NamedTuple):
    """Each attack's highest and lowest reading, and the two ends of its deepest fall."""

    highest: Floats
    lowest: Floats
    fall_start: Floats
    fall_end: Floats

    @classmethod
    def of(cls, values: Floats) -> Self:
        """Of rows of readings, in which one that is not positive is a refusal."""
        highs = np.maximum.accumulate(np.maximum(values, 1), axis=1)
        served = np.where(values > 0, values, highs)
        deepest = np.arange(len(values)), (served / highs).argmin(axis=1)
        return cls(highs[:, -1], served.min(axis=1, initial=1), highs[deepest], served[deepest])


class Gains:
    def __init__(self, market: Market, price: int, rest: float = 1, floor: float = 0) -> None:
        """What the oracle reads at `rest`, and at least, are multiples of the outside `price`."""
        self._floor = min(floor, rest)
        self._ratio, self._threshold = float(market.loan_to_value), float(market.threshold)
        self._bonus, self._rest = 1 + float(market.bonus), rest
        self._funds = market.funds / WAD
        self._room = np.inf if market.room is None else market.room / WAD * price / WAD
        collateral = np.array([each.collateral / WAD * price / WAD for each in market.positions])
        debt = np.array([each.debt / WAD for each in market.positions])
        limits = debt / (collateral * self._threshold)
        is_open = (limits * _JUST <= 1) & (limits * (1 - float(NOISE)) <= rest)
        self._collateral, self._debt = collateral[is_open], debt[is_open]
        self._limits = limits[is_open]
        self._by_noise = self._liquidated(np.array([1 - float(NOISE)]))

    @property
    def thresholds(self) -> Floats:
        """For each position and for the attacker's own, the level that makes it liquidatable."""
        limits = np.r_[self._limits / self._rest, self._ratio / self._threshold]
        levels: Floats = np.log(np.minimum(limits, 1) * _JUST)
        return levels

    def of(self, extremes: Extremes) -> Floats:
        """The gain of attacks with these readings.

        The market's funds are borrowed once, at the start of a fall. The oracle comes back to rest
        after its highest reading, which is a fall too.
        """
        highest, lowest, start, end = extremes
        rest = np.ones(1)
        loans = [self._own(start, end), self._own(highest, rest), self._own(rest, lowest)]
        gains: Floats = np.max(loans, axis=0) + self._others(lowest)
        return gains

    def between(self, high: Floats, low: Floats) -> Floats:
        """The gain of a high reading that a low one follows."""
        return self._own(high, low) + self._others(low)

    def _own(self, high: Floats, low: Floats) -> Floats:
        """Borrow at the high reading, and buy the collateral back by liquidating at the low one."""
        high, low = high * self._rest, np.maximum(low * self._rest, self._floor)
        collateral = np.minimum(self._funds / (high * self._ratio), self._room)
        paid = np.where(low * self._threshold < high * self._ratio, low / self._bonus, np.inf)
        kept = collateral * (high * self._ratio - np.minimum(paid, 1))
        gains: Floats = np.maximum(kept, 0)
        return gains

    def _others(self, lowest: Floats) -> Floats:
        readings = np.maximum(lowest * self._rest, self._floor)
        return np.maximum(self._liquidated(readings) - self._by_noise, 0)

    def _liquidated(self, lowest: Floats) -> Floats:
        readings = lowest[..., None]
        repaid = np.minimum(self._debt, self._collateral * readings / self._bonus)
        profits = np.where(readings < self._limits, repaid * (self._bonus / readings - 1), 0)
        total: Floats = profits.sum(axis=-1)
        return total
