"""RedStone's adapters, to which relayers push prices. They refuse a price of zero."""

from oracle_model.inputs.vendors.base import PRICE, TIME, Form, Price, Read, Vendor

_FEED = (0,)

_VALUE = Price(
    reads=(
        Read("getValueForDataFeed(bytes32)", key=_FEED),
        Read("getValueForDataFeedUnsafe(bytes32)", key=_FEED),
        Read(
            "getLastUpdateDetailsUnsafe(bytes32)",
            "(uint256,uint256,uint256)",
            (Form.MILLISECONDS, TIME, PRICE),
            _FEED,
        ),
        Read("getTimestampsFromLatestUpdate()", "(uint128,uint128)", (Form.MILLISECONDS, TIME)),
        Read("getDataTimestampFromLatestUpdate()", words=(Form.MILLISECONDS,)),
        Read("getBlockTimestampFromLatestUpdate()", words=(TIME,)),
    ),
    decimals=8,
    usual=100,
    is_dated=True,
)
REDSTONE = Vendor(name="redstone", prices=(_VALUE,))
