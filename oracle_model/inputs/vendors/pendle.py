"""Pendle's oracle. With a duration of 0 it gives the market's last rate, which a swap moves."""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import Price, Read, Vendor


def _rates(token: str) -> Price:
    signatures = (f"get{token}To{unit}Rate(address,uint32)" for unit in ("Asset", "Sy"))
    return Price(
        reads=tuple(
            Read(signature, key=(0,), moved_in=SWAPPED, window=1) for signature in signatures
        )
    )


PENDLE = Vendor(name="pendle", prices=(_rates("Pt"), _rates("Yt"), _rates("Lp")))
