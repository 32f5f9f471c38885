"""Hypothesis strategies for prices and for traces of them. All prices are in WAD."""

from typing import NamedTuple

from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument

from oracle_model.filters.fixed_point import WAD

__all__ = ["Sample", "prices", "traces"]

_USUAL_GAP = 3_600
_TELLING_GAPS = (0, 1, 12, 60, 2**8, 3_600, 2**16, 86_400, 604_800, 2**24)


class Sample(NamedTuple):
    gap: int
    """Seconds since the sample before."""
    price: int


def prices(
    min_value: int = WAD // 10**6, max_value: int = 10**12 * WAD, *, decimals: int = 18
) -> st.SearchStrategy[int]:
    """Prices of every magnitude, including those around powers of two and at both bounds.

    Each has at most `decimals` decimals, like a feed's. They shrink toward a whole price near 100.
    """
    if not 0 <= decimals <= 18:
        raise InvalidArgument(f"decimals must be from 0 to 18, not {decimals}")
    grain = 10 ** (18 - decimals)
    low, high = -(-min_value // grain), max_value // grain
    if not 1 <= low <= high:
        raise InvalidArgument(
            f"no positive price of {decimals} decimals lies from {min_value} to {max_value} wei"
        )
    one = 10**decimals
    whole = st.integers(-99, 10**4).map(lambda step: (100 + step) * one)
    few_digits = st.builds(
        lambda digits, power: digits * 10**power,
        st.integers(1, 999),
        st.integers(max(len(str(low)) - 3, 0), len(str(high)) - 1),
    )
    on_bits = st.builds(
        lambda bits, beside: 2**bits + beside,
        st.integers(low.bit_length() - 1, high.bit_length()),
        st.integers(-1, 1),
    )
    answers = st.one_of(whole, few_digits, on_bits, st.integers(low, high))
    return answers.map(lambda answer: int(min(max(answer, low), high) * grain))


def traces(
    min_price: int = WAD // 10**6,
    max_price: int = 10**12 * WAD,
    *,
    decimals: int = 18,
    min_size: int = 1,
    max_size: int = 50,
    min_gap: int = 1,
    max_gap: int = 2**26,
) -> st.SearchStrategy[list[Sample]]:
    """Samples that hold, move by a share or by the last digit, and jump, at gaps of every size.

    They shrink toward few samples, an hour apart, of whole prices near 100.
    """
    if not 0 <= min_gap <= max_gap:
        raise InvalidArgument(f"no gap lies from {min_gap} to {max_gap} s")
    any_price, grain = prices(min_price, max_price, decimals=decimals), 10 ** (18 - decimals)
    low, high = -(-min_price // grain) * grain, max_price // grain * grain
    telling = st.builds(int.__add__, st.sampled_from(_TELLING_GAPS), st.integers(-1, 1))
    gaps = st.one_of(st.just(_USUAL_GAP), telling, st.integers(min_gap, max_gap))
    # A move is a new price, a change in percent, and a change in the last digit.
    moves: st.SearchStrategy[tuple[int | None, int, int]] = st.one_of(
        st.tuples(any_price, st.just(0), st.just(0)),
        st.tuples(st.none(), st.integers(-99, 300), st.just(0)),
        st.tuples(st.none(), st.just(0), st.integers(-3, 3)),
    )

    def samples(drawn: list[tuple[int, tuple[int | None, int, int]]]) -> list[Sample]:
        found, price = [], 100 * WAD
        for gap, (new, percent, digits) in drawn:
            price = new or (price * (100 + percent) // 100 // grain + digits) * grain
            price = min(max(price, low), high)
            found.append(Sample(min(max(gap, min_gap), max_gap), price))
        return found

    return st.lists(st.tuples(gaps, moves), min_size=min_size, max_size=max_size).map(samples)
