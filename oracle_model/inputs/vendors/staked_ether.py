"""The rates of staked ether. Their issuers set them, and no gift or swap moves them at once.

Checked against lidofinance/lido-dao (WstETH.sol), rocket-pool/rocketpool (RocketTokenRETH.sol),
stader-labs/ethx (StaderStakePoolsManager.sol), etherfi-protocol/smart-contracts (WeETH.sol),
coinbase/wrapped-tokens-os (StakedTokenV1.sol), FraxFinance/frxETH-public (sfrxETH.sol),
SwellNetwork/v3-core-public (swETH.sol), mantle-lsp/contracts (Staking.sol), and a copy of rswETH.
"""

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
        # Stader gives the rate of ETHx in the same way.
        Read("getExchangeRate()", is_common=True),
    )
)
_ETHER_FI = Price(
    reads=(
        Read("getEETHByWeETH(uint256)", amount=0),
        Read("getWeETHByeETH(uint256)", words=(INVERSE,), amount=0),
        Read("amountForShare(uint256)", amount=0),
        Read("sharesForAmount(uint256)", words=(INVERSE,), amount=0),
        # Swell and every rate provider for Balancer have it too.
        Read("getRate()", is_common=True),
    )
)
_COINBASE = Price(reads=(Read("exchangeRate()", is_common=True),))
_FRAX = Price(reads=(Read("pricePerShare()", is_common=True),))
_SWELL = Price(reads=(Read("swETHToETHRate()"), Read("ethToSwETHRate()", words=(INVERSE,))))
_SWELL_RESTAKED = Price(
    reads=(Read("rswETHToETHRate()"), Read("ethToRswETHRate()", words=(INVERSE,)))
)
_MANTLE = Price(
    reads=(
        Read("mETHToETH(uint256)", amount=0),
        Read("ethToMETH(uint256)", words=(INVERSE,), amount=0),
    )
)
STAKED_ETHER = Vendor(
    name="staked-ether",
    prices=(_LIDO, _ROCKET_POOL, _ETHER_FI, _COINBASE, _FRAX, _SWELL, _SWELL_RESTAKED, _MANTLE),
)
