"""Uniswap v4, through its StateView or straight from the PoolManager. It keeps no average.

Checked against Uniswap/v4-core (StateLibrary.sol) and Uniswap/v4-periphery (StateView.sol).
"""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import Form, Price, Read, Vendor

_POOL = Price(
    reads=(
        Read(
            "getSlot0(bytes32)",
            "(uint160,int24,uint24,uint24)",
            (Form.SQUARE_ROOT, Form.TICK, 0, 3_000),
            key=(0,),
            moved_in=SWAPPED,
        ),
    )
)
# StateLibrary reads all of a pool's state through this one function.
_SLOT = Price(
    reads=(
        Read(
            "extsload(bytes32)",
            "(bytes32)",
            (Form.PACKED_SLOT,),
            (0,),
            moved_in=SWAPPED,
            is_common=True,
        ),
    )
)
UNISWAP_V4 = Vendor(name="uniswap-v4", prices=(_POOL, _SLOT))
