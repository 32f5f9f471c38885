"""The rates of staked ether. Their issuers' reporters set them, and no gift or swap moves them."""

from oracle_model.inputs.vendors.base import INVERSE, Price, Read, Vendor

_LIDO = Price(
    reads=(
        Read("stEthPerToken()"),
        Read("tokensPerStEth()", words=(INVERSE,)),
        Read("getStETHByWstETH(uint256)", amount=0),
        Read("getWstETHByStETH(uint256)", words=(INVERSE,), amount=0),
        Read("getPooledEthByShares(uint256)", amount=0),
        Read("getSharesByPooledEth(uint256)", words=(INVERSE,), amount=0),
    )
)
_ROCKET_POOL = Price(
    reads=(
        Read("getEthValue(uint256)", amount=0),
        Read("getRethValue(uint256)", words=(INVERSE,), amount=0),
        Read("getExchangeRate()", is_common=True),
    )
)
_ETHER_FI = Price(
    reads=(
        Read("getEETHByWeETH(uint256)", amount=0),
        Read("getWeETHByeETH(uint256)", words=(INVERSE,), amount=0),
        Read("amountForShare(uint256)", amount=0),
    )
)
_COINBASE = Price(reads=(Read("exchangeRate()", is_common=True),))
STAKED_ETHER = Vendor(name="staked-ether", prices=(_LIDO, _ROCKET_POOL, _ETHER_FI, _COINBASE))
