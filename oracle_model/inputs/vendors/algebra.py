"""Algebra's pools, as in QuickSwap and Camelot. The versions differ after the price and the tick."""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import Form, Price, Read, Vendor

_STATE = (Form.SQUARE_ROOT, Form.TICK, 1, 1, 1, 1, 1, 1)

_POOL = Price(
    reads=(
        Read(
            "globalState()",
            "(uint160,int24,uint16,uint16,uint8,uint8,bool)",
            _STATE,
            moved_in=SWAPPED,
        ),
        Read(
            "safelyGetStateOfAMM()",
            "(uint160,int24,uint16,uint8,uint128,int24,int24)",
            _STATE[:7],
            moved_in=SWAPPED,
        ),
        Read(
            "getTimepoints(uint32[])", "(int56[],uint160[],uint112[],uint256[])", (Form.TICK_SUMS,)
        ),
    )
)
ALGEBRA = Vendor(name="algebra", prices=(_POOL,))
