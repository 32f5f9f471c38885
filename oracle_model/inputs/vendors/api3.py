"""API3's proxies, and the server behind them. A value may be negative, and no read checks its age.

Checked against api3dao/contracts (Api3ServerV1.sol, Api3ReaderProxyV1.sol).
"""

from oracle_model.inputs.vendors.base import PRICE, TIME, Price, Read, Vendor

_DATED = "(int224,uint32)"

_DATA_FEED = Price(
    reads=(
        Read("read()", _DATED, (PRICE, TIME)),
        Read("readDataFeedWithId(bytes32)", _DATED, (PRICE, TIME), key=(0,)),
        Read("readDataFeedWithDapiNameHash(bytes32)", _DATED, (PRICE, TIME), key=(0,)),
        Read("dataFeeds(bytes32)", _DATED, (PRICE, TIME), key=(0,), is_common=True),
    ),
    usual=100,
    is_dated=True,
    least=-1,
)
API3 = Vendor(name="api3", prices=(_DATA_FEED,))
