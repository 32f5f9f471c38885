"""Finding a live pair's fee from the swaps that it accepts, which shows that it is x * y = k."""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import product

from oracle_model.errors import InputError
from oracle_model.pools.node import LiveNode, with_balance
from oracle_model.pools.uniswap_v2.contracts import FEE

_MILLION = 10**6
_HIGHEST_FEE = 100_000
_PARTS_SOLD = (100, 2)
"""The trial swaps sell one in so many parts of a reserve."""
_PARTS_MORE = 10**5
_RECEIVER = "0x" + "5a" * 20


def fee_of_pair(node: LiveNode, pair: str, tokens: Sequence[str], reserves: Sequence[int]) -> int:
    """In millionths. Raises InputError unless it gives just what a constant product does."""

    def accepts(sold: int, parts: int, fee: int, *, greedy: bool = False) -> bool:
        paid, bought = reserves[sold] // parts + 1, 1 - sold
        kept = paid * (_MILLION - fee)
        taken = kept * reserves[bought] // (reserves[sold] * _MILLION + kept)
        taken += taken // _PARTS_MORE + 2 if greedy else -min(taken // _MILLION**2, 1)
        # Some forks quote for themselves, and take their fee out of the pair by a transfer.
        if quote := node.call(
            pair, "getAmountOut(uint256,address)", ["uint256"], paid, tokens[sold]
        ):
            return bool(taken <= quote[0] + 1)
        overrides = {
            tokens[sold]: with_balance(reserves[sold] + paid),
            tokens[bought]: with_balance(max(reserves[bought] - taken, 0)),
        }
        swap, amounts = "swap(uint256,uint256,address,bytes)", (taken * sold, taken * bought)
        return node.call(pair, swap, [], *amounts, _RECEIVER, b"", overrides=overrides) is not None

    def fits(fee: int) -> bool:
        trials = product((0, 1), _PARTS_SOLD)
        return all(accepts(*each, fee) and not accepts(*each, fee, greedy=True) for each in trials)

    node.require_overrides(tokens[0])
    fee = int(FEE * _MILLION)
    if fits(fee):
        return fee
    fee = bisect_left(range(_HIGHEST_FEE), True, key=lambda each: accepts(0, _PARTS_SOLD[0], each))
    if fits(fee):
        return fee
    raise InputError(
        f"{pair} has reserves, but does not trade as a Uniswap V2 pair: the swaps that it accepts "
        "are not those of x * y = k, at any fee up to 10%"
    )
