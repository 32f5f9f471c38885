"""Balancer's second version. In a callback of a join or an exit, a pool's books are half written.

Checked against balancer/balancer-v2-monorepo (BaseWeightedPool.sol, PoolPriceOracle.sol,
VaultReentrancyLib.sol), and copies of its stable pools.
"""

from oracle_model.inputs.base import IN_A_CALLBACK
from oracle_model.inputs.vendors.base import PRICE, Price, Read, Vendor

_SHARE = Price(
    reads=(
        Read("getInvariant()", moved_in=IN_A_CALLBACK),
        Read("getRate()", moved_in=IN_A_CALLBACK, is_common=True),
    ),
    # The Vault has this function, and not the pool.
    locks=("manageUserBalance((uint8,address,uint256,address,address)[])",),
)
# A sample is taken before the first change of a block, so no swap moves even the latest at once.
_AVERAGE = Price(
    reads=(
        Read("getTimeWeightedAverage((uint8,uint256,uint256)[])", "(uint256[])", (32, 1, PRICE)),
        Read("getLatest(uint8)", key=(0,)),
    )
)
BALANCER = Vendor(
    name="balancer",
    prices=(_SHARE, _AVERAGE),
    reserves=("getPoolTokens(bytes32)", "getPoolTokenInfo(bytes32,address)"),
)
