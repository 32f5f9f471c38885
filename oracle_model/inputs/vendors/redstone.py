"""RedStone's adapters, to which relayers push prices. They refuse a price of zero.

Checked against redstone-finance/redstone-oracles-monorepo (RedstoneAdapterBase.sol), and a copy of
MultiFeedAdapterWithoutRounds.sol.
"""

from oracle_model.inputs.vendors.base import PRICE, TIME, Form, Price, Read, Vendor

_FEED = (0,)
_DETAILS = "(uint256,uint256,uint256)"
_TIMES_AND_PRICE = (Form.MILLISECONDS, TIME, PRICE)

_VALUE = Price(
    reads=(
        # The multi-feed adapter refuses this after 30 hours, but the older adapters never do.
        Read("getValueForDataFeed(bytes32)", key=_FEED),
        Read("getValueForDataFeedUnsafe(bytes32)", key=_FEED),
        Read("getLastUpdateDetailsUnsafe(bytes32)", _DETAILS, _TIMES_AND_PRICE, _FEED),
        Read("getTimestampsFromLatestUpdate()", "(uint128,uint128)", (Form.MILLISECONDS, TIME)),
        Read("getDataTimestampFromLatestUpdate()", words=(Form.MILLISECONDS,)),
        Read("getBlockTimestampFromLatestUpdate()", words=(TIME,)),
        Read("getDataTimestampFromLatestUpdate(bytes32)", words=(Form.MILLISECONDS,), key=_FEED),
        Read("getBlockTimestampFromLatestUpdate(bytes32)", words=(TIME,), key=_FEED),
    ),
    decimals=8,
    usual=100,
    is_dated=True,
)
# Only the multi-feed adapter has this read, so it always refuses an old value.
_RECENT_VALUE = Price(
    reads=(Read("getLastUpdateDetails(bytes32)", _DETAILS, _TIMES_AND_PRICE, _FEED),),
    decimals=8,
    usual=100,
)
REDSTONE = Vendor(name="redstone", prices=(_VALUE, _RECENT_VALUE))
