"""Chainlink's Feed Registry, which passes each call on to the feed of a pair.

Checked against smartcontractkit/feed-registry (FeedRegistryInterface.sol).
"""

from oracle_model.inputs.vendors.base import PRICE, TIME, Price, Read, Vendor

_PAIR = (0, 1)
_ROUND = "(uint80,int256,uint256,uint256,uint80)"

_FEED = Price(
    reads=(
        Read("latestRoundData(address,address)", _ROUND, (1, PRICE, TIME, TIME, 1), _PAIR),
        Read("latestAnswer(address,address)", "(int256)", key=_PAIR),
        Read("latestTimestamp(address,address)", words=(TIME,), key=_PAIR),
        Read("decimals(address,address)", "(uint8)", (8,), _PAIR),
    ),
    decimals=8,
    usual=100,
    is_dated=True,
    least=-1,
    has_an_aggregator=True,
)
FEED_REGISTRY = Vendor(name="feed-registry", prices=(_FEED,))
