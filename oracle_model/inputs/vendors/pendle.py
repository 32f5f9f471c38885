"""Pendle's oracle. With a duration of 0 it gives the market's last rate, which a swap moves.

Its RouterStatic takes no duration, and always gives that rate. Checked against
pendle-finance/pendle-core-v2-public (PendlePYLpOracle.sol, PendlePYOracleLib.sol,
ActionMarketAuxStatic.sol).
"""

from oracle_model.inputs.base import SWAPPED
from oracle_model.inputs.vendors.base import Price, Read, Vendor

_MARKET = (0,)


def _rates(token: str, least: int = 1) -> Price:
    names = [f"get{token}To{unit}Rate" for unit in ("Asset", "Sy")]
    averaged = (
        Read(f"{name}(address,uint32)", key=_MARKET, moved_in=SWAPPED, window=1) for name in names
    )
    last = (Read(f"{name}(address)", key=_MARKET, moved_in=SWAPPED) for name in names)
    return Price(reads=(*averaged, *last), least=least)


# A yield token is worth nothing once its market has expired.
PENDLE = Vendor(name="pendle", prices=(_rates("Pt"), _rates("Yt", least=0), _rates("Lp")))
