"""Curve's pools. A swap moves a quote at once, and the moving average only in later blocks."""

from oracle_model.inputs.base import IN_A_CALLBACK, SWAPPED
from oracle_model.inputs.vendors.base import Price, Read, Vendor

_COINS = Price(
    reads=(
        Read("get_dy(int128,int128,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_dy(uint256,uint256,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_dy_underlying(int128,int128,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_p()", moved_in=SWAPPED),
        Read("get_p(uint256)", moved_in=SWAPPED),
        Read("last_price()", moved_in=SWAPPED),
        Read("last_price(uint256)", moved_in=SWAPPED),
        Read("last_prices()", moved_in=SWAPPED),
        Read("last_prices(uint256)", moved_in=SWAPPED),
        Read("price_oracle()"),
        Read("price_oracle(uint256)"),
    )
)
# A pool that pays out ether burns the shares first, so in its callback a share looks dearer.
_SHARE = Price(
    reads=(
        Read("get_virtual_price()", moved_in=IN_A_CALLBACK),
        Read("lp_price()"),
        Read("calc_withdraw_one_coin(uint256,int128)", amount=0, moved_in=SWAPPED),
        Read("calc_withdraw_one_coin(uint256,uint256)", amount=0, moved_in=SWAPPED),
    ),
    locks=(
        *(f"remove_liquidity(uint256,uint256[{coins}])" for coins in (2, 3, 4)),
        "remove_liquidity_one_coin(uint256,int128,uint256)",
        "claim_admin_fees()",
        "withdraw_admin_fees()",
    ),
)
CURVE = Vendor(name="curve", prices=(_COINS, _SHARE))
