"""What a lending market loses, and what can be taken from it, when it trusts a run of readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.scenario import Market, Position


class Quote(NamedTuple):
    """An oracle's answer, the outside price then, and whether an attack has begun."""

    value: int
    outside: int
    attacked: bool


class _Liquidation(NamedTuple):
    profit: int
    repaid: int


@dataclass(frozen=True)
class Losses:
    borrowed: int
    """What the best loan, taken and abandoned, is worth above its collateral."""
    wrongful: int
    wrongful_loss: int
    """The count of positions that were liquidated while sound, and what their liquidators made."""
    bad_debt: int

    @property
    def takings(self) -> int:
        return self.borrowed + self.wrongful_loss


def settle(market: Market, quotes: Sequence[Quote], last_price: int) -> Losses:
    borrowed = 0
    if quotes:
        best = max(quotes, key=lambda quote: quote.value / quote.outside)
        borrowed = max(
            market.funds - market.funds * best.outside // (best.value * market.loan_to_value), 0
        )
    wrongful = wrongful_loss = 0
    bad_debt = borrowed
    for position in market.positions:
        liquidation, sound = _fate(market, position, quotes)
        if liquidation is None:
            bad_debt += max(position.debt - position.collateral * last_price // WAD, 0)
            continue
        bad_debt += position.debt - liquidation.repaid
        wrongful += sound
        wrongful_loss += sound * liquidation.profit
    return Losses(borrowed, wrongful, wrongful_loss, bad_debt)


def _fate(
    market: Market, position: Position, quotes: Sequence[Quote]
) -> tuple[_Liquidation | None, bool]:
    """Liquidators act as soon as it pays. An attacker waits for the block in which it pays most."""
    parts, whole = market.threshold.as_integer_ratio()
    limit = -(-position.debt * WAD * whole // (position.collateral * parts))
    best = None
    for value, outside, attacked in quotes:
        if value >= limit:
            continue
        liquidation = _liquidate(market, position, value, outside)
        sound = outside >= limit
        if liquidation.profit <= 0:
            continue
        if not sound:
            return (best, True) if best else (liquidation, False)
        if not attacked:
            return liquidation, True
        best = max(best or liquidation, liquidation)
    return best, True


def _liquidate(market: Market, position: Position, value: int, outside: int) -> _Liquidation:
    """Repay as much as the collateral covers at the oracle's value, and sell it outside."""
    bonus, whole = market.bonus.as_integer_ratio()
    repaid = min(position.debt, position.collateral * value * whole // ((whole + bonus) * WAD))
    seized = position.collateral
    if repaid == position.debt:
        seized = repaid * (whole + bonus) * WAD // (whole * value)
    return _Liquidation(seized * outside // WAD - repaid, repaid)
