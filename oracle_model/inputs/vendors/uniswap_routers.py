"""Uniswap's routers and quoters, and their forks. Each quotes the pools as they are now."""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import INVERSE, PRICE, Price, Read, Vendor

_ONE_HOP = "(address,address,uint256,uint24,uint160)"
_WITH_DETAILS = "(uint256,uint160,uint32,uint256)"
# A stand-in gives the amounts of a path of four tokens, which serve for a shorter one too.
_AMOUNTS_OUT = (32, 4, 10**18, PRICE, PRICE, PRICE)
_AMOUNTS_IN = (32, 4, INVERSE, 10**18, 10**18, 10**18)

_QUOTE = Price(
    reads=(
        Read(
            "getAmountsOut(uint256,address[])",
            "(uint256[])",
            _AMOUNTS_OUT,
            amount=0,
            moved_in=SWAPPED,
        ),
        Read(
            "getAmountsIn(uint256,address[])",
            "(uint256[])",
            _AMOUNTS_IN,
            amount=0,
            moved_in=SWAPPED,
        ),
        Read(
            "quoteExactInputSingle(address,address,uint24,uint256,uint160)",
            amount=3,
            moved_in=SWAPPED,
        ),
        Read(
            f"quoteExactInputSingle({_ONE_HOP})",
            _WITH_DETAILS,
            (PRICE, 2**96, 0, 0),
            amount=2,
            moved_in=SWAPPED,
        ),
        Read("quoteExactInput(bytes,uint256)", amount=1, moved_in=SWAPPED),
    )
)
UNISWAP_ROUTERS = Vendor(name="uniswap-router", prices=(_QUOTE,))
