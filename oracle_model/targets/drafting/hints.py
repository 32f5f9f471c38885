"""How `init` tells which kinds of input a contract has."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True, kw_only=True)
class Hint:
    kind: str
    functions: tuple[str, ...]
    """The contract's code calls one of these."""
    names: str
    """A pattern for the name or the type of the parameter that takes the input's address."""
    keys: Mapping[str, Any]
    """What the draft's [[input]] gets."""
    has_price: bool = True


_KNOWN_PRICES: dict[str, tuple[str, Any]] = {
    "convertToAssets(uint256)": ("vault|4626", "$price"),
    "previewRedeem(uint256)": ("vault|4626", "$price"),
    "getPooledEthByShares(uint256)": ("ratio|steth", "$price"),
    "stEthPerToken()": ("ratio|steth", "$price"),
    "getExchangeRate()": ("rat(e|io)", "$price"),
    "exchangeRate()": ("rat(e|io)", "$price"),
    "getRate()": ("rat(e|io)", "$price"),
    "pricePerShare()": ("vault", "$price"),
    "get_virtual_price()": ("pool", "$price"),
    "price_oracle()": ("pool|oracle", "$price"),
    "peek()": ("src|source|median", ["$price", True]),
    "price_w()": ("oracle|source", "$price"),
    "price()": ("oracle|source", "$price"),
}
"""Functions that give a price, with a pattern for what their contract is called, and the result."""

HINTS = (
    Hint(
        kind="sequencer",
        functions=("latestRoundData()",),
        names="sequencer|uptime",
        keys={},
        has_price=False,
    ),
    Hint(
        kind="pyth",
        functions=(
            *("getPriceUnsafe(bytes32)", "getPriceNoOlderThan(bytes32,uint256)"),
            *("getEmaPriceUnsafe(bytes32)", "getEmaPriceNoOlderThan(bytes32,uint256)"),
            "getPrice(bytes32)",
        ),
        names="pyth",
        keys={"decimals": 8},
    ),
    Hint(
        kind="chainlink",
        functions=("latestRoundData()", "latestAnswer()", "getRoundData(uint80)"),
        names="feed|aggregator|chainlink|source|oracle",
        keys={"decimals": 8, "heartbeat": 3_600},
    ),
    Hint(kind="uniswap-v3", functions=("observe(uint32[])", "slot0()"), names="pool", keys={}),
    Hint(
        kind="uniswap-v2",
        functions=("price0CumulativeLast()", "getReserves()"),
        names="pair|pool",
        keys={},
    ),
    *(
        Hint(kind="stub", functions=(function,), names=names, keys={"returns": {function: result}})
        for function, (names, result) in _KNOWN_PRICES.items()
    ),
)
"""Where two fit one parameter, the earlier is taken."""
