"""What a lending market loses, and what an attacker takes, given an oracle's readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenarios.scenario import Market, Position


class Reading(NamedTuple):
    """An oracle's answer, the outside price then, and whether an attack has begun."""

    value: int
    outside: int
    attacked: bool
    at: int = 0
    """The index of its block in the history, or -1 for a reading before the first block."""


class Liquidation(NamedTuple):
    profit: int
    """What the collateral is worth at the outside price, less what was repaid."""
    repaid: int
    seized: int
    reading: Reading


class Loan(NamedTuple):
    """The attacker's loan. They abandon it, unless `liquidation` shows them liquidating it."""

    gain: int
    position: Position
    reading: Reading
    liquidation: Liquidation | None = None


@dataclass(frozen=True)
class Losses:
    loan: Loan | None
    wrongful: tuple[tuple[Position, Liquidation], ...]
    """The positions that were liquidated while they were sound."""
    bad_debt: int

    @property
    def wrongful_loss(self) -> int:
        return sum(each.profit for _, each in self.wrongful)

    @property
    def proceeds(self) -> int:
        return (self.loan.gain if self.loan else 0) + self.wrongful_loss


def settle(
    market: Market, readings: Sequence[Reading], last_price: int, *, follows_sales: bool = False
) -> Losses:
    """The market's losses over these readings. Open positions are valued at `last_price`.

    With `follows_sales`, each sale of collateral lowers the oracle's value within its block.
    """
    loans = filter(None, (_abandoned(market, readings), _self_liquidated(market, readings)))
    loan = max((each for each in loans if each.gain > 0), key=lambda each: each.gain, default=None)
    book = _Book(market, follows_sales)
    for reading in readings:
        book.liquidate(reading)
    bad_debt, wrongful = loan.gain if loan else 0, []
    for index, position in enumerate(market.positions):
        liquidation = book.liquidations.get(index)
        if liquidation is None:
            bad_debt += max(position.debt - position.collateral * last_price // WAD, 0)
            continue
        bad_debt += position.debt - liquidation.repaid
        if liquidation.reading.outside >= _limit(market, position):
            wrongful.append((position, liquidation))
    return Losses(loan, tuple(wrongful), bad_debt)


def _largest_loan(market: Market, value: int) -> Position:
    collateral = -(-market.funds * WAD // (value * market.loan_to_value))
    if market.room is None or collateral <= market.room:
        return Position(collateral, market.funds)
    return Position(market.room, market.room * value * market.loan_to_value // WAD)


def _abandoned(market: Market, readings: Sequence[Reading]) -> Loan | None:
    if not readings:
        return None

    def loan(reading: Reading) -> Loan:
        position = _largest_loan(market, reading.value)
        return Loan(position.debt - position.collateral * reading.outside // WAD, position, reading)

    if market.room is None:
        return loan(max(readings, key=lambda reading: reading.value / reading.outside))
    overvalued = (each for each in readings if each.value > each.outside)
    return max(map(loan, overvalued), key=lambda each: each.gain, default=None)


def _self_liquidated(market: Market, readings: Sequence[Reading]) -> Loan | None:
    """Borrow just before the attack, and buy the collateral back for less than the debt."""
    honest = next((each for each in reversed(readings) if not each.attacked), None)
    if honest is None or not (position := _largest_loan(market, honest.value)).debt:
        return None
    # A loan that is unsound at the outside price would be anyone's to liquidate.
    limit = _limit(market, position)
    chances = (each for each in readings if each.attacked and each.value < limit <= each.outside)
    lowest = min(chances, key=lambda each: each.value, default=None)
    if lowest is None:
        return None
    liquidation = _liquidation(market, position, lowest)
    return Loan(position.debt - liquidation.repaid, position, honest, liquidation)


class _Book:
    """The open positions and their liquidations.

    Liquidators act as soon as it pays. An attacker waits for the block in which it pays most.
    """

    def __init__(self, market: Market, follows_sales: bool) -> None:
        self._market, self._follows_sales = market, follows_sales
        limits = ((_limit(market, each), index) for index, each in enumerate(market.positions))
        self._open = sorted(limits, key=lambda pair: -pair[0])
        self.liquidations: dict[int, Liquidation] = {}

    def liquidate(self, reading: Reading) -> None:
        if not self._open or reading.value >= self._open[0][0]:
            return
        sold, closed, depth = 0, set(), self._market.sale_depth
        for limit, index in self._open:
            value = reading.value
            if depth and self._follows_sales:
                value = max(value * depth**2 // (depth + sold) ** 2, 1)
            if value >= limit:
                break
            liquidation = _liquidation(
                self._market, self._market.positions[index], reading._replace(value=value)
            )
            earlier, worth = self.liquidations.get(index), liquidation.profit + liquidation.repaid
            if liquidation.profit <= 0:
                continue
            if reading.attacked and reading.outside >= limit:  # the attacker need not sell at once
                self.liquidations[index] = max(earlier or liquidation, liquidation)
            elif earlier:
                closed.add(index)
            elif self._proceeds(sold, worth) > liquidation.repaid:
                self.liquidations[index], sold = liquidation, sold + worth
                closed.add(index)
        if closed:
            self._open = [each for each in self._open if each[1] not in closed]

    def _proceeds(self, sold: int, worth: int) -> int:
        """What selling collateral of this `worth` brings, after `sold` in the same block."""
        depth = self._market.sale_depth
        return worth * depth**2 // ((depth + sold) * (depth + sold + worth)) if depth else worth


def _limit(market: Market, position: Position) -> int:
    """The oracle value below which a position can be liquidated."""
    parts, whole = market.threshold.as_integer_ratio()
    return -(-position.debt * WAD * whole // (position.collateral * parts))


def _liquidation(market: Market, position: Position, reading: Reading) -> Liquidation:
    """Repay as much as the collateral covers at the oracle's value."""
    bonus, whole = market.bonus.as_integer_ratio()
    repaid = min(
        position.debt, position.collateral * reading.value * whole // ((whole + bonus) * WAD)
    )
    seized = position.collateral
    if repaid == position.debt:
        seized = repaid * (whole + bonus) * WAD // (whole * reading.value)
    return Liquidation(seized * reading.outside // WAD - repaid, repaid, seized, reading)
