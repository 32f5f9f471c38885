"""Chronicle's Scribe. It gives an old price, but for zero it reverts or, if tried, says false.

Checked against chronicleprotocol/scribe (Scribe.sol). What it calls an age is a time in seconds.
"""

from oracle_model.inputs.vendors.base import PRICE, TIME, Price, Read, Vendor

_VALUE = Price(
    reads=(
        Read("read()", is_common=True),
        Read("tryRead()", "(bool,uint256)", (1, PRICE)),
        Read("readWithAge()", "(uint256,uint256)", (PRICE, TIME)),
        Read("tryReadWithAge()", "(bool,uint256,uint256)", (1, PRICE, TIME)),
    ),
    usual=100,
    is_dated=True,
)
CHRONICLE = Vendor(name="chronicle", prices=(_VALUE,))
