"""Algebra's pools, as in QuickSwap and Camelot. The versions differ after the price and the tick.

Checked against cryptoalgebra/Algebra (IAlgebraPoolState.sol, IVolatilityOracle.sol). The first
version's results and safelyGetStateOfAMM() were checked against copies in other projects.
"""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import Form, Price, Read, Vendor

# Enough words for any version, each of which fits any type.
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
        # In Integral it is the plugin's, and has two arrays. The ticks are still the first.
        Read(
            "getTimepoints(uint32[])", "(int56[],uint160[],uint112[],uint256[])", (Form.TICK_SUMS,)
        ),
    )
)
ALGEBRA = Vendor(name="algebra", prices=(_POOL,))
