"""Every vendor, and telling from a call whose it is."""

from collections.abc import Sequence
from typing import NamedTuple

from oracle_model.inputs.vendors.algebra import ALGEBRA
from oracle_model.inputs.vendors.api3 import API3
from oracle_model.inputs.vendors.balancer import BALANCER
from oracle_model.inputs.vendors.base import Price, Read, Vendor
from oracle_model.inputs.vendors.chronicle import CHRONICLE
from oracle_model.inputs.vendors.curve import CURVE
from oracle_model.inputs.vendors.feed_registry import FEED_REGISTRY
from oracle_model.inputs.vendors.pendle import PENDLE
from oracle_model.inputs.vendors.redstone import REDSTONE
from oracle_model.inputs.vendors.staked_ether import STAKED_ETHER
from oracle_model.inputs.vendors.tellor import TELLOR
from oracle_model.inputs.vendors.uniswap_routers import UNISWAP_ROUTERS
from oracle_model.inputs.vendors.uniswap_v4 import UNISWAP_V4

_VENDORS = (
    *(FEED_REGISTRY, CHRONICLE, API3, TELLOR, REDSTONE),
    # A bare getRate() is taken for the first that has it, and only Balancer's can be moved.
    *(STAKED_ETHER, CURVE, BALANCER, UNISWAP_ROUTERS, UNISWAP_V4, ALGEBRA, PENDLE),
)
VENDORS = {vendor.name: vendor for vendor in _VENDORS}


class VendorsRead(NamedTuple):
    vendor: Vendor
    price: Price
    read: Read


READS = [
    VendorsRead(vendor, price, read)
    for vendor in _VENDORS
    for price in vendor.prices
    for read in price.reads
]


def vendors_read(
    selector: bytes, results: Sequence[str] | None = None, words: int | None = None
) -> VendorsRead | None:
    """The vendor's function with this selector.

    Where several have it, or other contracts do, it must fit the `results` that the caller expects,
    or else the number of `words` that came back.
    """
    found = [known for known in READS if known.read.selector == selector]
    if len(found) == 1 and not found[0].read.is_common:
        return found[0]
    if results is not None:
        found = [known for known in found if known.read.function.outputs == tuple(results)]
    elif words:
        found = [known for known in found if len(known.read.words) == words]
    return found[0] if found else None
