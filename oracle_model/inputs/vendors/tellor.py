"""Tellor. A report is any bytes, in which a price is one word, and it stands until the next."""

from oracle_model.inputs.vendors.base import PRICE, TIME, Price, Read, Vendor

_QUERY = (0,)

_REPORT = Price(
    reads=(
        Read(
            "getDataBefore(bytes32,uint256)",
            "(bool,bytes,uint256)",
            (1, 96, TIME, 32, PRICE),
            _QUERY,
        ),
        # As a contract that inherits UsingTellor has it.
        Read("getDataBefore(bytes32,uint256)", "(bytes,uint256)", (64, TIME, 32, PRICE), _QUERY),
        Read("getCurrentValue(bytes32)", "(bytes)", (32, 32, PRICE), _QUERY),
        Read("retrieveData(bytes32,uint256)", "(bytes)", (32, 32, PRICE), _QUERY),
        Read("getTimestampbyQueryIdandIndex(bytes32,uint256)", words=(TIME,), key=_QUERY),
    ),
    usual=100,
    is_dated=True,
    least=0,
)
TELLOR = Vendor(name="tellor", prices=(_REPORT,))
