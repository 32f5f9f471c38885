"""Reading a pool as Uniswap's subgraphs return it, and as `snapshot` writes it."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import accumulate, pairwise
from math import gcd
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.simulate.pools.concentrated import Liquidity, Range
from oracle_model.simulate.pools.ticks import MAX_TICK, Tokens, root_at, tick_at
from oracle_model.tables import Table, read_json, shown

MAX_TICKS = 100_000
USUAL_SPACINGS = {100: 1, 500: 10, 3_000: 60, 10_000: 200}
"""For each fee, in millionths."""
_LEAST_PRICE = 10**6
"""In WAD. A lower price would have too few digits."""
_PAGE = (100, 1_000)
_V2_FEE = Fraction(3, 1_000)


@dataclass(frozen=True, kw_only=True)
class PoolFile:
    """Prices and money are in WAD."""

    tokens: Tokens
    price: int
    reserve: int
    fee: Fraction
    liquidity: Liquidity | None
    """None for a Uniswap V2 pair."""


def read_pool(path: Path, base: str | None) -> PoolFile:
    """`base` is a token's symbol, or "token0" or "token1"."""
    document = read_json(path)
    try:
        return parse_pool(document, base)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_pool(document: Any, base: str | None) -> PoolFile:
    table = Table(_unwrapped(document), "the pool", None)
    table.require("token0", "token1")
    tokens = _tokens(table, base)
    pool = _pair(table, tokens) if "reserve0" in table else _concentrated(table, tokens)
    if not _LEAST_PRICE <= pool.price <= MAX_PRICE // 1_000:
        raise InputError(
            f"{tokens.base_symbol} costs {pool.price / WAD:.3g} {tokens.quote_symbol}, and a price "
            "must be from 1e-12 to 1e12; check the tokens' decimals"
        )
    return pool


def _unwrapped(document: Any) -> Any:
    for keys in (("data",), ("pool", "pair", "pools", "pairs")):
        if not isinstance(document, Mapping):
            break
        if document.get("errors"):
            raise InputError(f"it holds a subgraph's error: {shown(document['errors'])}")
        key = next((each for each in keys if each in document), None)
        if key is None:
            continue
        inner = document[key]
        if isinstance(inner, list):
            if len(inner) != 1:
                raise InputError(f"it holds {len(inner)} pools, and must hold one")
            inner = inner[0]
        if inner is None:
            raise InputError("it holds no pool, as when a subgraph does not know the address")
        # A query may ask for the ticks beside the pool.
        beside = {"ticks": document["ticks"]} if "ticks" in document else {}
        document = beside | dict(inner) if isinstance(inner, Mapping) else inner
    return document


def _tokens(pool: Table, base: str | None) -> Tokens:
    names = ("token0", "token1")
    tables = [Table(pool.values[name], name, None) for name in names]
    for table in tables:
        table.require("decimals")
    symbols = [table.text("symbol", table.name)[:40] for table in tables]
    decimals = [table.integer("decimals", 18, 0, 36) for table in tables]
    wanted = (base or "token0").lower()
    places = [n for n in (0, 1) if wanted == names[n]]
    places = places or [n for n in (0, 1) if wanted == symbols[n].lower()]
    if len(places) != 1:
        choices = names if symbols[0].lower() == symbols[1].lower() else symbols
        raise InputError(f"the base cannot be {shown(base)}; choose {' or '.join(choices)}")
    own, other = places[0], 1 - places[0]
    return Tokens(
        base_is_token0=own == 0,
        base_decimals=decimals[own],
        quote_decimals=decimals[other],
        base_symbol=symbols[own],
        quote_symbol=symbols[other],
    )


def _pair(pool: Table, tokens: Tokens) -> PoolFile:
    """Its reserves are in whole tokens."""
    pool.require("reserve1")
    reserves = [Fraction(pool.number(key, Decimal(0))) for key in ("reserve0", "reserve1")]
    if not 0 < min(reserves) <= max(reserves) < 2**112:
        raise InputError("reserve0 and reserve1 must be above 0, in whole tokens")
    base, quote = reserves[:: tokens.direction]
    price, reserve = int(quote / base * WAD), int(quote * WAD)
    return PoolFile(tokens=tokens, price=price, reserve=reserve, fee=_V2_FEE, liquidity=None)


def _concentrated(pool: Table, tokens: Tokens) -> PoolFile:
    pool.require("sqrtPrice", "liquidity", "feeTier", "ticks")
    root = pool.integer("sqrtPrice", 0, root_at(-MAX_TICK), root_at(MAX_TICK) - 1)
    fee, nets = pool.integer("feeTier", 0, 0, 500_000), _nets(pool)
    # A swap that ends exactly on a tick leaves the pool on the tick below.
    tick, stated = tick_at(root), pool.integer("tick", None, -MAX_TICK, MAX_TICK)
    if stated not in (None, tick) and not (stated == tick - 1 and root == root_at(tick)):
        raise InputError(f"its tick is {stated}, but its sqrtPrice is at tick {tick}")
    _require_whole(
        nets, tick if stated is None else stated, pool.integer("liquidity", 0, 0, 2**128)
    )
    ticks = [each for each in sorted(nets) if nets[each]]
    totals = accumulate(nets[each] for each in ticks)
    ranges = tuple(
        Range(*ends, each) for ends, each in zip(pairwise(ticks), totals, strict=False) if each
    )
    spacing = pool.integer(
        "tickSpacing", USUAL_SPACINGS.get(fee, gcd(*ticks) or 1), 1, 2 * MAX_TICK
    )
    liquidity = Liquidity(tokens=tokens, root=root, spacing=gcd(spacing, *ticks), ranges=ranges)
    if not liquidity.reserve:
        raise InputError("it has no liquidity")
    return PoolFile(
        tokens=tokens,
        price=liquidity.price,
        reserve=liquidity.reserve,
        fee=Fraction(fee, 10**6),
        liquidity=liquidity,
    )


def _nets(pool: Table) -> dict[int, int]:
    listed, nets = pool.items("ticks"), {}
    if len(listed) > MAX_TICKS:
        raise InputError(f"it has more than the limit of {MAX_TICKS:,} ticks")
    for number, values in enumerate(listed, 1):
        table = Table(values, f"entry {number} of ticks", None)
        table.require("tickIdx", "liquidityNet")
        tick = table.integer("tickIdx", 0, -MAX_TICK, MAX_TICK)
        if tick in nets:
            raise InputError(f"tick {tick} comes twice, as when a subgraph's pages overlap")
        nets[tick] = table.integer("liquidityNet", 0, -(2**127), 2**127)
    return nets


def _require_whole(nets: dict[int, int], tick: int, liquidity: int) -> None:
    """Each position adds at one tick what it takes away at a higher one."""
    below = sum(net for each, net in nets.items() if each <= tick)
    totals = list(accumulate((nets[each] for each in sorted(nets)), initial=0))
    if below != liquidity:
        problem = f"the ticks up to its price add up to {below}, but its liquidity is {liquidity}"
    elif totals[-1]:
        problem = f"its ticks add up to {totals[-1]}, and not to 0"
    elif min(totals) < 0:
        problem = "its ticks add up to a negative liquidity"
    else:
        return
    is_page = len(nets) in _PAGE or (nets and len(nets) % _PAGE[-1] == 0)
    cause = (
        f"{len(nets):,} ticks may be a subgraph's page that was cut short"
        if is_page
        else "some ticks are missing"
    )
    raise InputError(
        f"{problem}: {cause}. Fetch every page at one block, or use oracle-model snapshot"
    )
