"""Other constructor arguments for the kit's feeds: drawn ones, and those on the limits."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from hypothesis import strategies as st

from oracle_model.filters.oracles.base import MAX_DURATION, MAX_FEED_DECIMALS
from oracle_model.filters.oracles.feeds import MAX_SCALE_DIGITS, MAX_WINDOW
from oracle_model.pools.uniswap_v3.input import LEAST_SLOTS
from oracle_model.targets.parts import Part
from oracle_model.targets.usual import pool_average, scaled_feed, sequencer_guard

_DURATIONS = (3_600, 1, 2, 60, 86_400, 2**16, MAX_DURATION)
_DECIMALS = (8, 18, 0, 1, 6, 17, 19, 24, 36, 48)
_OF_A_WORTHLESS_TOKEN = (7, 18)
"""The decimals of a pool whose price stays at the least that the feed can give."""


class _Settings(NamedTuple):
    build: Callable[..., Part]
    choices: list[tuple[Any, ...]]
    """For each of its first parameters."""
    on_limits: list[dict[str, Any]]


def _beside(name: str, *limits: int, **others: int) -> Iterator[dict[str, Any]]:
    return ({name: limit + step, **others} for limit in limits for step in (-1, 0, 1))


def _pool_average(
    times: tuple[int, int] = (1_800, 12),
    base: str = "token0",
    decimals: tuple[int, int] = (18, 6),
    priced: str = "$pool.base",
) -> Part:
    prices = ("1e-18", "3e-18") if decimals == _OF_A_WORTHLESS_TOKEN else ()
    return pool_average(*times, base, decimals, priced, prices)


_BY_KIND = {
    "scaled-feed": _Settings(
        scaled_feed,
        [(*_DECIMALS, MAX_FEED_DECIMALS), _DURATIONS, _DECIMALS],
        [
            *_beside("decimals", MAX_FEED_DECIMALS),
            *_beside("feed_decimals", MAX_FEED_DECIMALS),
            *_beside("max_feed_age", 1, MAX_DURATION),
        ],
    ),
    "sequencer-guard": _Settings(
        sequencer_guard,
        [_DURATIONS, _DURATIONS, _DECIMALS],
        [*_beside("grace", 1, MAX_DURATION), *_beside("max_feed_age", 1, MAX_DURATION)],
    ),
    "uniswap-v3-feed": _Settings(
        _pool_average,
        [
            ((1_800, 12), (1, 1), (7, 2), (600, 1), (86_400, 600), (MAX_WINDOW, 3_600)),
            ("token0", "token1"),
            ((18, 6), (18, 18), (6, 18), (8, 6), (6, 24), (18, 0), _OF_A_WORTHLESS_TOKEN),
            ("$pool.base", "$pool.base", "$pool.quote"),
        ],
        [
            *({"times": times} for times in ((12, 0), (12, 12), (11, 12))),
            *({"times": (MAX_WINDOW + more, 3_600)} for more in (0, 1)),
            *({"times": (LEAST_SLOTS - fewer, 1)} for fewer in (1, 2)),
            *({"decimals": (0, quote)} for quote in (18, 19)),
            *({"decimals": (MAX_SCALE_DIGITS - 18 + more, 0)} for more in (0, 1)),
            {"priced": "$pool.factory"},
        ],
    ),
}


def draw_part(draw: st.DrawFn, part: Part) -> Part:
    settings = _BY_KIND[part.kind]
    drawn = (draw(st.sampled_from(choices)) for choices in settings.choices)
    return _with_code_of(part, settings.build(*drawn))


def parts_on_limits(part: Part) -> list[Part]:
    settings = _BY_KIND[part.kind]
    return [_with_code_of(part, settings.build(**keys)) for keys in settings.on_limits]


def _with_code_of(part: Part, varied: Part) -> Part:
    (own,), (contract,) = part.contracts, varied.contracts
    return replace(varied, code=part.code, contracts=(replace(contract, code=own.code),))
