"""Reading each tick of a live pool."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from eth_typing import ChecksumAddress

from oracle_model.errors import InputError
from oracle_model.pools.node import LiveNode
from oracle_model.pools.uniswap_v3.file import MAX_TICKS
from oracle_model.pools.uniswap_v3.ticks import MAX_TICK

_AT_ONCE = 4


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
