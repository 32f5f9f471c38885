"""The input for a feed or a pool that stands in a world or on a fork, at its own price."""

import math
from typing import Any

from eth_abi.abi import encode

from oracle_model.drafting.answers import decimals_of, numbers_in, priced_at
from oracle_model.drafting.origin import Origin
from oracle_model.pools.uniswap_v3.contracts import USUAL_SPACINGS
from oracle_model.pools.uniswap_v3.ticks import LOG_OF_TICK
from oracle_model.toolchain.abi import checksummed, selector

_MOST_TICKS = 400_000


def standing_tables(origin: Origin, kind: str, to: bytes, data: bytes) -> list[dict[str, Any]]:
    """The tables that the input may have, the likeliest first. `data` is a call that it got."""
    if kind.startswith("uniswap"):
        return [_pool_table(origin, kind, to)]
    placed = {"kind": kind, "address": checksummed(to)}
    if kind == "pyth":
        price = numbers_in(origin.answer(to, data) or b"")
        decimals = -price[2] if len(price) == 4 and -60 <= price[2] < 0 else 8
        return [placed | priced_at(price[:1] if len(price) == 4 else [], decimals)]
    answer = numbers_in(origin.answer(to, selector("latestRoundData()")) or b"")[1:2]
    answer = answer or numbers_in(origin.answer(to, selector("latestAnswer()")) or b"")
    stated = origin.number(to, "decimals()")
    feed = placed | priced_at(
        answer, decimals_of(answer) if stated is None or stated > 60 else stated
    )
    if answer and answer[0]:
        return [feed]
    # A test's mock of the uptime feed may have any decimals, and a feed may have no price yet.
    tables = [placed | {"kind": "sequencer"}, feed]
    return tables if answer else tables[::-1]


def _pool_table(origin: Origin, kind: str, pool: bytes) -> dict[str, Any]:
    """A real pool is traded in where it stands. For a mock, a new one answers at the same price."""
    tokens = [(origin.number(pool, f"token{n}()") or 0).to_bytes(32)[12:] for n in (0, 1)]
    table: dict[str, Any] = {"kind": kind}
    for key, token in zip(("base_decimals", "quote_decimals"), tokens, strict=True):
        if (decimals := origin.number(token, "decimals()")) is not None and decimals <= 24:
            table[key] = decimals
    if (fee := origin.number(pool, "fee()")) in USUAL_SPACINGS and kind == "uniswap-v3":
        table["fee"] = fee
    table["answers_for" if origin.is_mock(pool) else "address"] = checksummed(pool)
    if ratio := _ratio(origin, pool):
        shift = table.get("base_decimals", 18) - table.get("quote_decimals", 18)
        price = priced_at([int(float(f"{ratio:.9g}") * 10 ** (18 + shift))], 18)
        table |= {key: value for key, value in price.items() if key != "decimals"}
    return table


def _ratio(origin: Origin, pool: bytes) -> float | None:
    """What the smallest unit of its first token is worth in those of its second."""
    reserves = numbers_in(origin.answer(pool, selector("getReserves()")) or b"")
    if len(reserves) > 1 and min(reserves[:2]) > 0:
        return reserves[1] / reserves[0]
    if root := origin.number(pool, "slot0()"):
        return (root / 2**96) ** 2
    question = selector("observe(uint32[])") + encode(["uint32[]"], [[1_800, 0]])
    sums = numbers_in(origin.answer(pool, question) or b"")[3:5]
    tick = (sums[1] - sums[0]) / 1_800 if len(sums) == 2 else None
    return math.exp(tick * LOG_OF_TICK) if tick is not None and abs(tick) < _MOST_TICKS else None
