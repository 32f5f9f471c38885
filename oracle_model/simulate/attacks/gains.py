"""What an attacker can take from the lending market at a high oracle reading and at a low one.

Readings are multiples of the outside price, which stays still. This is in floats, and
exact/lending.py has the same rules in integers.
"""

import numpy as np

from oracle_model.filters.fixed_point import WAD
from oracle_model.floats import Floats
from oracle_model.simulate.scenarios.scenario import Market

_JUST = 1 - 1e-7


class Gains:
    def __init__(self, market: Market, price: int) -> None:
        self._ratio, self._bonus = float(market.loan_to_value), 1 + float(market.bonus)
        self._funds = market.funds / WAD
        self._room = np.inf if market.room is None else market.room / WAD * price / WAD
        collateral = np.array([each.collateral / WAD * price / WAD for each in market.positions])
        debt = np.array([each.debt / WAD for each in market.positions])
        limits = debt / (collateral * float(market.threshold))
        sound = limits * _JUST <= 1
        self._collateral, self._debt, self._limits = collateral[sound], debt[sound], limits[sound]

    @property
    def thresholds(self) -> Floats:
        """For each position, the level just low enough to make it liquidatable."""
        levels: Floats = np.log(np.minimum(self._limits, 1) * _JUST)
        return levels

    def of(self, highest: Floats, lowest: Floats) -> Floats:
        """The gain of an attack with these extreme readings.

        The market's funds can be borrowed only once, so the attacker either abandons a loan or
        liquidates their own. Liquidating other people's positions adds to that.
        """
        gains: Floats = np.maximum(self.abandoned(highest), self.own_loan(lowest)) + self.others(
            lowest
        )
        return gains

    def abandoned(self, highest: Floats) -> Floats:
        collateral = np.minimum(self._funds / (highest * self._ratio), self._room)
        gains: Floats = np.maximum(collateral * (highest * self._ratio - 1), 0)
        return gains

    def own_loan(self, lowest: Floats) -> Floats:
        collateral = min(self._funds / self._ratio, self._room)
        gains: Floats = collateral * np.maximum(self._ratio - lowest / self._bonus, 0)
        return gains

    def others(self, lowest: Floats) -> Floats:
        readings = lowest[..., None]
        repaid = np.minimum(self._debt, self._collateral * readings / self._bonus)
        profits = np.where(readings < self._limits, repaid * (self._bonus / readings - 1), 0)
        total: Floats = profits.sum(axis=-1)
        return total
