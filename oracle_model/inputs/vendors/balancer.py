"""Balancer's second version. In a callback of a join or an exit, a pool's books are half written."""

from oracle_model.inputs.base import IN_A_CALLBACK
from oracle_model.inputs.vendors.base import PRICE, Price, Read, Vendor

_SHARE = Price(
    reads=(
        Read("getInvariant()", moved_in=IN_A_CALLBACK),
        Read("getRate()", is_common=True),
    ),
    locks=("manageUserBalance((uint8,address,uint256,address,address)[])",),
)
_AVERAGE = Price(
    reads=(
        Read("getTimeWeightedAverage((uint8,uint256,uint256)[])", "(uint256[])", (32, 1, PRICE)),
        Read("getLatest(uint8)"),
    )
)
BALANCER = Vendor(
    name="balancer",
    prices=(_SHARE, _AVERAGE),
    reserves=("getPoolTokens(bytes32)", "getPoolTokenInfo(bytes32,address)"),
)
