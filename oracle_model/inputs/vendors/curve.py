"""Curve's pools. A swap moves a quote at once, and the moving average only in later blocks.

Checked against the pools in curvefi/curve-contract (StableSwap*.vy), curve-factory (Plain*ETH.vy),
curve-crypto-contract (CurveCryptoSwap*.vy), stableswap-ng (CurveStableSwap*NG.vy) and tricrypto-ng
(CurveTricryptoOptimized*.vy).
"""

from oracle_model.inputs.base import IN_A_CALLBACK, SWAPPED
from oracle_model.inputs.vendors.base import INVERSE, Price, Read, Vendor

_COIN = (0,)
_DEPOSITS = (
    *(f"uint256[{coins}],bool" for coins in (2, 3, 4)),
    "uint256[],bool",
    "uint256[2]",
)

_COINS = Price(
    reads=(
        Read("get_dy(int128,int128,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_dy(uint256,uint256,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_dy_underlying(int128,int128,uint256)", amount=2, moved_in=SWAPPED),
        Read("get_dx(int128,int128,uint256)", words=(INVERSE,), amount=2, moved_in=SWAPPED),
        Read("get_dx(uint256,uint256,uint256)", words=(INVERSE,), amount=2, moved_in=SWAPPED),
        Read("get_p()", moved_in=SWAPPED),
        Read("get_p(uint256)", key=_COIN, moved_in=SWAPPED),
        Read("last_price()", moved_in=SWAPPED),
        Read("last_price(uint256)", key=_COIN, moved_in=SWAPPED),
        Read("last_prices()", moved_in=SWAPPED),
        Read("last_prices(uint256)", key=_COIN, moved_in=SWAPPED),
        Read("price_oracle()"),
        Read("price_oracle(uint256)", key=_COIN),
    )
)
# A pool that pays out ether burns the shares first, so in its callback a share looks dearer.
# The "ng" pools are safe from that, as their get_virtual_price() fails while the lock is held.
_SHARE = Price(
    reads=(
        Read("get_virtual_price()", moved_in=IN_A_CALLBACK),
        Read("virtual_price()"),
        Read("lp_price()"),
        Read("calc_withdraw_one_coin(uint256,int128)", amount=0, moved_in=SWAPPED),
        Read("calc_withdraw_one_coin(uint256,uint256)", amount=0, moved_in=SWAPPED),
        *(
            Read(f"calc_token_amount({kinds})", words=(INVERSE,), moved_in=SWAPPED)
            for kinds in _DEPOSITS
        ),
    ),
    # Not withdraw_admin_fees(): in the factory's pools of ether it takes no lock, and in the
    # older ones only the owner may call it.
    locks=(
        *(f"remove_liquidity(uint256,uint256[{coins}])" for coins in (2, 3, 4)),
        "remove_liquidity(uint256,uint256[])",
        "remove_liquidity_one_coin(uint256,int128,uint256)",
        "remove_liquidity_one_coin(uint256,uint256,uint256)",
        "claim_admin_fees()",
    ),
)
CURVE = Vendor(name="curve", prices=(_COINS, _SHARE))
