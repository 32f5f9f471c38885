"""What a lending market loses, and what an attacker takes, given an oracle's readings."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenarios.scenario import (
    NOISE,
    RENEWAL_RISE,
    RENEWAL_WAIT,
    Market,
    Position,
)


class Reading(NamedTuple):
    """An oracle's answer, the outside price then, and whether an attack has begun."""

    value: int
    outside: int
    attacked: bool
    at: int = 0
    """The index of its block in the history, or -1 for a reading before the first block."""
    time: int = 0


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
    market: Market,
    readings: Sequence[Reading],
    prices: tuple[int, int],
    *,
    follows_sales: bool = False,
    walks_away: bool = False,
) -> Losses:
    """The market's losses over these readings. `prices` are the first and last outside price.

    With `follows_sales`, each sale of collateral lowers the oracle's value within its block. With
    `walks_away`, the attacker does not liquidate a loan that they took during the attack.
    """
    loans = (_abandoned(market, readings), *_self_liquidated(market, readings, walks_away))
    loan = max((e for e in loans if e and e.gain > 0), key=lambda each: each.gain, default=None)
    book = _Book(market, prices[0], follows_sales)
    for reading in readings:
        book.liquidate(reading)
        book.renew(reading)
    bad_debt, wrongful = loan.gain if loan else 0, []
    for position, liquidation in book.positions():
        if liquidation is None:
            bad_debt += max(position.debt - position.collateral * prices[1] // WAD, 0)
            continue
        bad_debt += position.debt - liquidation.repaid
        if liquidation.reading.outside >= _limit(market, position):
            wrongful.append((position, liquidation))
    return Losses(loan, tuple(wrongful), bad_debt)


def lost_to_noise(market: Market, price: int) -> int:
    """What liquidators make of loans so near their limit that they need no attack."""
    reading = Reading(int(price * (1 - NOISE)), price, attacked=True)
    return settle(market, [reading], (price, price)).wrongful_loss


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


def _self_liquidated(
    market: Market, readings: Sequence[Reading], walks_away: bool
) -> Iterator[Loan]:
    """Borrow at the highest reading so far, and buy the collateral back for less than the debt."""
    highest: Reading | None = None
    later: list[Reading] = []
    for reading in (*readings, None):
        is_later = reading and highest and (walks_away or not _is_above(reading, highest))
        if reading and reading.attacked and is_later:
            later.append(reading)
            continue
        if highest and later and (loan := _bought_back(market, highest, later)):
            yield loan
        highest, later = reading, []


def _bought_back(market: Market, borrowed: Reading, later: Sequence[Reading]) -> Loan | None:
    """The largest loan at one reading, liquidated at the later one at which that pays most."""
    position = _largest_loan(market, borrowed.value)
    if not position.debt:
        return None
    # Above the second of these, the whole debt would be repaid.
    limit = min(
        _limit(market, position), position.debt * WAD * (1 + market.bonus) // position.collateral
    )
    bonus, whole = market.bonus.as_integer_ratio()
    best = max(
        (each for each in later if each.value < limit),
        key=lambda each: each.outside * (whole + bonus) - each.value * whole,
        default=None,
    )
    if best is None:
        return None
    liquidation = _liquidation(market, position, best)
    abandoned = position.debt - position.collateral * borrowed.outside // WAD
    return Loan(abandoned + liquidation.profit, position, borrowed, liquidation)


def _is_above(one: Reading, other: Reading) -> bool:
    """Whether it is the higher of the two, each against its own outside price."""
    return one.value * other.outside > other.value * one.outside


@dataclass
class _Borrower:
    """Someone who keeps a loan of one size open."""

    first: Position
    position: Position
    limit: int
    opened_at: int
    """The price at which the position was opened."""
    liquidation: Liquidation | None = None
    closed_at: int | None = None
    """The time at which it was liquidated for good."""


class _Book:
    """The borrowers' positions and their liquidations.

    Liquidators act as soon as it pays. An attacker waits for the block in which it pays most.
    """

    def __init__(self, market: Market, first_price: int, follows_sales: bool) -> None:
        self._market, self._first_price, self._follows_sales = market, first_price, follows_sales
        self._borrowers = [
            _Borrower(each, each, _limit(market, each), first_price) for each in market.positions
        ]
        self._earlier: list[tuple[Position, Liquidation | None]] = []
        self._take_stock()

    def positions(self) -> list[tuple[Position, Liquidation | None]]:
        """Those that were liquidated, and those that are still open."""
        return [*self._earlier, *((each.position, each.liquidation) for each in self._borrowers)]

    def liquidate(self, reading: Reading) -> None:
        if not self._open or reading.value >= self._open[0].limit:
            return
        sold, has_closed, depth = 0, False, self._market.sale_depth
        for borrower in self._open:
            value, is_sound = reading.value, reading.outside >= borrower.limit
            if depth and self._follows_sales:
                value = max(value * depth**2 // (depth + sold) ** 2, 1)
            if value >= borrower.limit:
                break
            if is_sound and not reading.attacked and value >= borrower.limit * (1 - NOISE):
                continue  # or a reading's rounding would decide whether an attack finds it open
            liquidation = _liquidation(
                self._market, borrower.position, reading._replace(value=value)
            )
            earlier, worth = borrower.liquidation, liquidation.profit + liquidation.repaid
            if liquidation.profit <= 0:
                continue
            if reading.attacked and is_sound:  # the attacker need not sell at once
                borrower.liquidation = max(earlier or liquidation, liquidation)
            elif earlier:
                borrower.closed_at, has_closed = reading.time, True
            elif self._proceeds(sold, worth) > liquidation.repaid:
                borrower.liquidation, sold = liquidation, sold + worth
                borrower.closed_at, has_closed = reading.time, True
        if has_closed:
            self._take_stock()

    def renew(self, reading: Reading) -> None:
        """Open loans anew, at no more than the market lends and than the collateral is worth."""
        price = min(reading.value, reading.outside)
        if not self._market.renews or (price < self._next_price and reading.time < self._next_time):
            return
        for borrower in self._borrowers:
            if borrower.closed_at is not None and reading.time >= borrower.closed_at + RENEWAL_WAIT:
                self._earlier.append((borrower.position, borrower.liquidation))
            elif borrower.liquidation or price < borrower.opened_at * RENEWAL_RISE:
                continue
            first = borrower.first
            most = first.collateral * self._first_price * self._market.loan_to_value // WAD
            collateral = -(-first.collateral * self._first_price // price)
            borrower.position = Position(collateral, min(first.debt, most))
            borrower.limit, borrower.opened_at = _limit(self._market, borrower.position), price
            borrower.liquidation = borrower.closed_at = None
        self._take_stock()

    def _take_stock(self) -> None:
        still_open = (each for each in self._borrowers if each.closed_at is None)
        self._open = sorted(still_open, key=lambda each: -each.limit)
        prices = [each.opened_at for each in self._open if each.liquidation is None]
        times = [each.closed_at for each in self._borrowers if each.closed_at is not None]
        self._next_price = int(min(prices) * RENEWAL_RISE) if prices else math.inf
        self._next_time = min(times, default=math.inf) + RENEWAL_WAIT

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
