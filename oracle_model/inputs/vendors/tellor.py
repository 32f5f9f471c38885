"""Tellor. A report is any bytes, in which a price is one word, and it stands until the next.

Checked against tellor-io/tellorFlex (TellorFlex.sol) and tellor-io/usingtellor (UsingTellor.sol).
"""

from oracle_model.inputs.vendors.base import PRICE, TIME, Price, Read, Vendor

_QUERY = (0,)
_FLAGGED = "(bool,bytes,uint256)"
_FLAGGED_WORDS = (1, 96, TIME, 32, PRICE)

_REPORT = Price(
    reads=(
        Read("getDataBefore(bytes32,uint256)", _FLAGGED, _FLAGGED_WORDS, _QUERY),
        # As a contract that inherits a later UsingTellor has it.
        Read("getDataBefore(bytes32,uint256)", "(bytes,uint256)", (64, TIME, 32, PRICE), _QUERY),
        Read("getCurrentValue(bytes32)", "(bytes)", (32, 32, PRICE), _QUERY),
        # As one that inherits an early UsingTellor has it.
        Read("getCurrentValue(bytes32)", _FLAGGED, _FLAGGED_WORDS, _QUERY),
        Read("retrieveData(bytes32,uint256)", "(bytes)", (32, 32, PRICE), _QUERY),
        Read("getTimestampbyQueryIdandIndex(bytes32,uint256)", words=(TIME,), key=_QUERY),
    ),
    usual=100,
    is_dated=True,
    least=0,
)
TELLOR = Vendor(name="tellor", prices=(_REPORT,))
