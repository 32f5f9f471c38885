"""Telling whether the rows of a table are the prices of several assets."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean

from oracle_model.errors import InputError
from oracle_model.prices.names import words

_NAMES = {"symbol", "ticker", "pair", "asset", "coin", "instrument", "token", "market", "pool"}
_NAMES |= {"feed", "contract", "currency", "mint", "product"}
_TICKER = re.compile(r"(?!(BUY|SELL|BID|ASK|TRUE|FALSE|[A-Z][a-z]+)$)[a-z]*[A-Z]{3}[-/\w]{0,12}")
_LEAST_JUMP, _TIMES_THE_USUAL = 0.03, 5


def key(label: str) -> str:
    """A label in a normal form, so that ETH-USD and eth/usd name the same asset."""
    return "".join(filter(str.isalnum, label)).upper()


def require_one(labels: Mapping[str, list[str]], times: Sequence[int], prices: list[int]) -> None:
    """Refuse a table that mixes assets. `labels` has the cells of columns that may name them."""
    mixed = [cells for name, cells in labels.items() if _mixes(name, cells, times, prices)]
    if mixed:
        listed = " or ".join(sorted(set(map(",".join, zip(*mixed, strict=True))))[:6])
        raise InputError(f"it mixes the prices of several assets; give --asset {listed}")


def _mixes(name: str, cells: list[str], times: Sequence[int], prices: list[int]) -> bool:
    """Whether a column tells several assets apart.

    The signs are its name, cells that look like tickers, or price jumps where its cell changes.
    """
    assets = {key(cell): cell for cell in set(cells) if key(cell)}.values()
    if len(assets) < 2:
        return False
    if not _NAMES.isdisjoint(words(name)) or all(map(_TICKER.fullmatch, assets)):
        return True
    order = sorted(range(len(times)), key=times.__getitem__) or range(len(prices))
    changes = [
        abs(math.log(prices[b] / prices[a])) for a, b in pairwise(order) if cells[a] != cells[b]
    ]
    own = pairwise(sorted(order, key=cells.__getitem__))
    usual = [abs(math.log(prices[b] / prices[a])) for a, b in own if cells[a] == cells[b]]
    # A label such as a month or a phase has one run of rows, whereas assets alternate.
    comes_back = len(changes) >= len(assets)
    return comes_back and fmean(changes) > max(_LEAST_JUMP, _TIMES_THE_USUAL * fmean(usual))
