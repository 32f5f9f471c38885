"""The most that a lending market can lose between a high reading and a low one."""

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.simulate.bound.costs import EDGES
from oracle_model.simulate.scenarios.scenario import NOISE, Market

_ROUNDING = 1e-12
_READINGS = np.r_[np.exp(-EDGES), 1e-100]


class MarketLosses:
    """Readings are multiples of the outside price."""

    def __init__(self, market: Market, price: int) -> None:
        self._ratio, self._threshold = float(market.loan_to_value), float(market.threshold)
        self._bonus, self._funds = 1 + float(market.bonus), market.funds / WAD
        self._room = np.inf if market.room is None else market.room / WAD * price / WAD
        self._positions = [
            (e.collateral / WAD * price / WAD, e.debt / WAD) for e in market.positions
        ]
        by_noise = self._of_others(np.array([1 - float(NOISE)]), 0) * (1 - _ROUNDING)
        self._others = np.maximum(self._of_others(_READINGS, _ROUNDING) - by_noise, 0)

    def at_most(self, highs: Floats, lows: Floats) -> Floats:
        """The high is taken to come first, which is the better order for the attacker."""
        # The attacker keeps the loan, and pays for the collateral at the low reading, less the
        # bonus. That is never worse than to abandon it.
        debt = np.minimum(self._funds, self._room * self._ratio * highs)
        kept = np.maximum(1 - lows / (highs * self._ratio * self._bonus), 0)
        own = np.where(lows * self._threshold < highs * self._ratio, debt * kept, 0)
        lost: Floats = own + self._others[np.searchsorted(-_READINGS[:-1], -lows)]
        return lost

    def _of_others(self, readings: Floats, leeway: float) -> Floats:
        """What liquidating every sound position makes, at each reading."""
        total, bonus = np.zeros(len(readings)), self._bonus
        for collateral, debt in self._positions:
            limit = debt / (collateral * self._threshold)
            if limit <= 1 + _ROUNDING:
                profit = np.minimum(debt, collateral * readings / bonus) * (bonus / readings - 1)
                total += np.where(readings < limit + leeway, profit, 0)
        return total
