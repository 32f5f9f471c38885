"""Uniswap's routers and quoters, and their forks. Each quotes the pools as they are now.

Checked against Uniswap/v2-periphery (UniswapV2Library.sol), v3-periphery (Quoter.sol,
IQuoterV2.sol) and v4-periphery (IV4Quoter.sol), velodrome-finance/v1 and contracts (Router.sol),
and cryptoalgebra/Algebra (IQuoter.sol).
"""

from dataclasses import replace

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import INVERSE, PRICE, Form, Price, Read, Vendor

# Uniswap's path of tokens, and the routes of Solidly and of Velodrome's second version.
_PATHS = ("address[]", "(address,address,bool)[]", "(address,address,bool,address)[]")
# A stand-in gives the amounts of a path of four tokens, which serve for a shorter one too.
_AMOUNTS_OUT = (32, 4, 10**18, PRICE, PRICE, PRICE)
_AMOUNTS_IN = (32, 4, INVERSE, 10**18, 10**18, 10**18)
# Later quoters add lists to the quote of a path. A stand-in gives them, and they are empty.
_EMPTY_LISTS = (128, 160, 0, 0, 0)
_V4_HOP = "((address,address,uint24,int24,address),bool,uint128,bytes)"


def _quote(signature: str, results: str, words: tuple[Form | int, ...], amount: int) -> Read:
    return Read(signature, results, words, amount=amount, moved_in=SWAPPED)


def _quoters(side: str, form: Form) -> tuple[Read, ...]:
    single = f"quoteExact{side}Single"
    return (
        _quote(f"quoteExact{side}(bytes,uint256)", "(uint256)", (form, *_EMPTY_LISTS), 1),
        _quote(f"{single}(address,address,uint24,uint256,uint160)", "(uint256)", (form,), 3),
        _quote(
            f"{single}((address,address,uint256,uint24,uint160))",
            "(uint256,uint160,uint32,uint256)",
            (form, 2**96, 0, 0),
            2,
        ),
        # The amount comes after an offset, the five words of the pool's key, and the direction.
        _quote(f"{single}({_V4_HOP})", "(uint256,uint256)", (form, 0), 7),
        # Algebra's, whose pools have no tiers of fees.
        _quote(f"{single}(address,address,uint256,uint160)", "(uint256,uint16)", (form, 0), 2),
    )


_SOLIDLY_HOP = _quote("getAmountOut(uint256,address,address)", "(uint256,bool)", (PRICE, 0), 0)
_QUOTE = Price(
    reads=(
        *(
            _quote(f"getAmountsOut(uint256,{path})", "(uint256[])", _AMOUNTS_OUT, 0)
            for path in _PATHS
        ),
        _quote("getAmountsIn(uint256,address[])", "(uint256[])", _AMOUNTS_IN, 0),
        replace(_SOLIDLY_HOP, is_common=True),
        *_quoters("Input", PRICE),
        *_quoters("Output", INVERSE),
    )
)
UNISWAP_ROUTERS = Vendor(name="uniswap-router", prices=(_QUOTE,))
