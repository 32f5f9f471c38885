"""Reading each tick of a live pool, and checking them against the pool's own swaps."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product
from typing import Any

from eth_typing import ChecksumAddress

from oracle_model.chain.remote import Override
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.pools.node import LiveNode, require_same_quote, with_balance
from oracle_model.pools.uniswap_v3.file import MAX_TICKS
from oracle_model.pools.uniswap_v3.pool import V3Pool
from oracle_model.pools.uniswap_v3.ticks import MAX_TICK, price_at, root_at, tick_at
from oracle_model.toolchain.bundled import mock

_AT_ONCE = 4
_QUOTER = "0x" + "5b" * 20
_TRIAL_TICKS, _MOST_CROSSED = (100, 7_000), 40
"""A trial swap goes so many ticks either way, but crosses no more than so many, for its gas."""


def read_liquidity(
    node: LiveNode, pool: ChecksumAddress, progress: Callable[[str], None]
) -> dict[str, Any]:
    fee, spacing, liquidity = (
        node.must_call(pool, f"{name}()", [kind])[0]
        for name, kind in (("fee", "uint24"), ("tickSpacing", "int24"), ("liquidity", "uint128"))
    )
    if spacing < 1:
        raise InputError(f"{pool} has a tick spacing of {spacing}")

    def ask_each(signature: str, outputs: list[str], numbers: Sequence[int]) -> list[int]:
        workers = ThreadPoolExecutor(_AT_ONCE)
        try:
            answers: Iterable[tuple[Any, ...]] = workers.map(
                lambda n: node.must_call(pool, signature, outputs, n), numbers
            )
            found = []
            for answer in answers:
                found.append(answer[-1])
                progress(f"reading {signature}: {len(found):,} of {len(numbers):,}")
            return found
        finally:
            workers.shutdown(cancel_futures=True)

    words = range(-MAX_TICK // spacing >> 8, (MAX_TICK // spacing >> 8) + 1)
    bitmaps = zip(words, ask_each("tickBitmap(int16)", ["uint256"], words), strict=True)
    ticks = [
        (256 * word + bit) * spacing
        for word, bits in bitmaps
        for bit in range(256)
        if bits >> bit & 1
    ]
    if len(ticks) > MAX_TICKS:
        raise InputError(f"the pool has more than the limit of {MAX_TICKS:,} ticks")
    nets = zip(ticks, ask_each("ticks(int24)", ["uint128", "int128"], ticks), strict=True)
    return {
        "feeTier": str(fee),
        "tickSpacing": str(spacing),
        "liquidity": str(liquidity),
        "ticks": [{"tickIdx": str(tick), "liquidityNet": str(net)} for tick, net in nets],
    }


def check_liquidity(node: LiveNode, address: str, tokens: Sequence[str], pool: V3Pool) -> None:
    """Swap on the live pool within a call, and compare. The base of `pool` must be token0."""
    node.require_overrides(tokens[0])
    overrides = {each: with_balance(0) for each in tokens}
    overrides[_QUOTER] = Override(mock("SwapQuoter").runtime, {})
    now, units = tick_at(pool.liquidity.root), pool.tokens
    ends = sorted({tick for each in pool.liquidity.ranges for tick in (each.lower, each.upper)})
    for side, ticks in product((1, -1), _TRIAL_TICKS):
        crossed = sorted(abs(each - now) for each in ends if 0 < side * (each - now) <= ticks)
        end = now + side * (crossed[_MOST_CROSSED] if len(crossed) > _MOST_CROSSED else ticks)
        swap = pool.exact().trade_to(price_at(units, root_at(min(max(end, -MAX_TICK), MAX_TICK))))
        if swap is None:
            continue
        quote, args = "quote(address,bool,uint160)", (address, not swap.buy, swap.stops[-1])
        amounts = node.call(_QUOTER, quote, ["int256", "int256"], *args, overrides=overrides)
        if amounts is None:
            raise InputError(f"{address} has ticks, but refuses a swap that Uniswap V3 would make")
        ours = (swap.taken, swap.paid) if swap.buy else (swap.paid, swap.taken)
        decimals = units.base_decimals, units.quote_decimals
        for theirs, own, places in zip(amounts, ours, decimals, strict=True):
            shown = rescale(rescale(abs(theirs), places, 18), 18, places)
            require_same_quote(address, "a Uniswap V3 pool", shown, rescale(own, 18, places))
