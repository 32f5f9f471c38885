"""A StableSwap pool for simulations, and reading one from a pool file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Self

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD
from oracle_model.pools.base import Pool
from oracle_model.pools.curve.exact import StableSwap
from oracle_model.pools.curve.floats import StablePools, float_curve
from oracle_model.pools.curve.invariant import Invariant
from oracle_model.pools.depth import Depth
from oracle_model.pools.exact import State
from oracle_model.pools.tokens import Tokens, place_of
from oracle_model.pools.uniswap_v3.ticks import root_for, tick_at
from oracle_model.tables import Table

MAX_COINS = 8


@dataclass(frozen=True, kw_only=True)
class CurvePool(Pool):
    name = "Curve StableSwap"
    has_contract = False

    invariant: Invariant

    @property
    def depth(self) -> Depth:
        return float_curve(self.invariant).depth

    @property
    def has_two_tokens(self) -> bool:
        return not self.invariant.others

    def with_reserve(self, reserve: int) -> Self:
        own = self.invariant
        base, *others = (max(e * reserve // own.quote, 1) for e in (own.base, *own.others))
        scaled = replace(own, base=base, quote=reserve, others=tuple(others))
        return replace(self, reserve=reserve, invariant=scaled)

    def exact(self) -> StableSwap:
        return StableSwap(self.invariant, self.fee)

    def in_floats(self, paths: int, *, is_attacked: bool) -> StablePools:
        return StablePools(self.price / WAD, self.depth, float(self.fee), paths)

    def price_in(self, state: State) -> int:
        return self.invariant.price(*state)

    def tick_in(self, state: State) -> int:
        return tick_at(root_for(self.tokens, self.price_in(state)))


def parse_curve(pool: Table, base: str | None) -> CurvePool:
    """`base` names a coin. Among more than two it may name the quote too, as in "DAI/USDT"."""
    pool.require("coins", "balances", "A", "fee")
    coins = [Table(each, f"coin{place}", None) for place, each in enumerate(pool.items("coins"))]
    listed = pool.items("balances")
    if not 2 <= len(coins) <= MAX_COINS or len(listed) != len(coins):
        raise InputError(f"it must have from 2 to {MAX_COINS} coins, and a balance for each")
    for coin in coins:
        coin.require("decimals")
    decimals = [coin.integer("decimals", 18, 0, 36) for coin in coins]
    symbols = [coin.text("symbol", coin.name)[:40] for coin in coins]
    balances = [
        int(_number(Table({"balances": each}, pool.name, None), "balances", "1e-6", "1e15") * WAD)
        for each in listed
    ]
    own, other = _places(base, symbols)
    invariant = Invariant(
        amplification=_number(pool, "A", "1", "1e6"),
        base=balances[own],
        quote=balances[other],
        others=tuple(each for place, each in enumerate(balances) if place not in (own, other)),
    )
    return CurvePool(
        tokens=Tokens(
            base_decimals=decimals[own],
            quote_decimals=decimals[other],
            base_symbol=symbols[own],
            quote_symbol=symbols[other],
        ),
        price=invariant.price(invariant.base, invariant.quote),
        reserve=invariant.quote,
        fee=_number(pool, "fee", "0", "50") / 100,
        invariant=invariant,
    )


def _places(base: str | None, symbols: Sequence[str]) -> tuple[int, int]:
    names = [base] if base is None or base in symbols else base.split("/", 1)
    own, *named = (place_of(each, symbols) for each in names)
    if named == [own]:
        raise InputError("the base and the quote must be two coins")
    return own, named[0] if named else int(own == 0)


def _number(pool: Table, key: str, low: str, high: str) -> Fraction:
    value = pool.number(key, Decimal(0))
    if not Decimal(low) <= value <= Decimal(high):
        hint = {"balances": ", in whole tokens", "fee": ", in percent"}.get(key, "")
        raise InputError(f"{key} must be from {low} to {high}{hint}, not {value}")
    return Fraction(value)
