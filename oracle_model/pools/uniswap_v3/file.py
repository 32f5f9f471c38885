"""Reading a pool's ticks as a subgraph gives them."""

from fractions import Fraction
from itertools import accumulate, pairwise
from math import gcd

from oracle_model.errors import InputError
from oracle_model.pools.tokens import Tokens
from oracle_model.pools.uniswap_v3.contracts import USUAL_SPACINGS
from oracle_model.pools.uniswap_v3.liquidity import Liquidity, Range
from oracle_model.pools.uniswap_v3.pool import V3Pool
from oracle_model.pools.uniswap_v3.ticks import MAX_TICK, root_at, tick_at
from oracle_model.tables import Table

MAX_TICKS = 100_000


_PAGE = (100, 1_000)


def parse_ticks(pool: Table, tokens: Tokens) -> V3Pool:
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
    return V3Pool(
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
    """Refuse a list of ticks that is incomplete.

    Each position adds liquidity at one tick and removes it at a higher one. So the net amounts must
    add up to the pool's liquidity at its tick, and to 0 in all.
    """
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
