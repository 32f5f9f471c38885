"""Reading a live StableSwap pool, and checking it against the pool's own `get_dy`."""

from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import permutations
from typing import Any

from eth_typing import ChecksumAddress

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.pools.curve.pool import MAX_COINS, CurvePool, parse_curve
from oracle_model.pools.node import LiveNode, require_same_quote
from oracle_model.tables import Table

_FEE_UNIT = 10**10
_A_PRECISION = 100
_SHARES_SOLD = (Fraction(1, 1_000), Fraction(1, 2), Fraction(2))
"""Of the balance. The largest goes far out of balance, where only the right A agrees."""


def read_curve(node: LiveNode, pool: ChecksumAddress) -> dict[str, Any] | None:
    """The pool as a pool file has it. None if it has no coins."""
    index = next(
        (e for e in ("uint256", "int128") if node.call(pool, f"coins({e})", ["address"], 0)), None
    )
    if index is None:
        return None
    coins, balances = [], []
    for place in range(MAX_COINS):
        coin = node.call(pool, f"coins({index})", ["address"], place)
        if coin is None or not int(coin[0], 16):
            break
        coins.append(node.token(coin[0]))
        (balance,) = node.must_call(pool, f"balances({index})", ["uint256"], place)
        balances.append(format_fixed(balance, int(coins[-1]["decimals"])))
    precise = node.call(pool, "A_precise()", ["uint256"])
    amplification = Decimal(precise[0]) / _A_PRECISION if precise else None
    (fee,) = node.must_call(pool, "fee()", ["uint256"])
    return {
        "coins": [each | {"decimals": int(each["decimals"])} for each in coins],
        "balances": balances,
        "A": _plain(amplification or Decimal(node.must_call(pool, "A()", ["uint256"])[0])),
        "fee": _plain(Decimal(100 * fee) / _FEE_UNIT),
    }


def check_curve(node: LiveNode, address: ChecksumAddress, document: dict[str, Any]) -> None:
    # A newer pool raises its fee out of balance, by up to this factor. The file has the least fee.
    (multiplier,) = node.call(address, "offpeg_fee_multiplier()", ["uint256"]) or [0]
    for sold, bought in permutations(range(len(document["coins"])), 2):
        if 0 not in (sold, bought):
            continue
        pool = parse_curve(Table(document, "the pool", None), f"token{sold}/token{bought}")
        dearest = replace(pool, fee=pool.fee * max(Fraction(multiplier, _FEE_UNIT), Fraction(1)))
        for share in _SHARES_SOLD:
            amount = rescale(int(pool.invariant.base * share), 18, pool.tokens.base_decimals) or 1
            quote = node.call(
                address, "get_dy(int128,int128,uint256)", ["uint256"], sold, bought, amount
            )
            if quote is None:
                raise InputError(
                    f"{address} has coins, but gives no quote as a StableSwap pool does"
                )
            nearest = min(max(quote[0], _taken(dearest, amount)), _taken(pool, amount))
            require_same_quote(address, "a plain StableSwap pool", quote[0], nearest)


def _taken(pool: CurvePool, amount: int) -> int:
    swap = pool.exact().swap(False, rescale(amount, pool.tokens.base_decimals, 18))
    return rescale(swap.taken, 18, pool.tokens.quote_decimals) if swap else 0


def _plain(number: Decimal) -> int | float:
    return int(number) if number == int(number) else float(number)
