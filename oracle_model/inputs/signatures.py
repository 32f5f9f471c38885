"""Functions that oracles often call or offer, to recover a name and types from a selector."""

from oracle_model.inputs.vendors.registry import READS, VENDORS
from oracle_model.toolchain.abi import Entry, selector, types_in

_ROUND = "uint80,int256,uint256,uint256,uint80"
_PYTH_PRICE = "(int64,uint64,int32,uint256)"
_PYTH_FEEDS = f"(bytes32,{_PYTH_PRICE},{_PYTH_PRICE})[]"
_RESULTS_BY_KIND = {
    "chainlink": {
        "latestRoundData()": _ROUND,
        "getRoundData(uint80)": _ROUND,
        "latestAnswer()": "int256",
        "latestTimestamp()": "uint256",
        "latestRound()": "uint256",
        "aggregator()": "address",
    },
    "pyth": {
        "getEmaPrice(bytes32)": _PYTH_PRICE,
        **{f"get{each}PriceUnsafe(bytes32)": _PYTH_PRICE for each in ("", "Ema")},
        **{f"get{each}PriceNoOlderThan(bytes32,uint256)": _PYTH_PRICE for each in ("", "Ema")},
        "getPrice(bytes32)": _PYTH_PRICE,
        "getUpdateFee(bytes[])": "uint256",
        "updatePriceFeeds(bytes[])": "",
        **{
            f"parsePriceFeedUpdates{each}(bytes[],bytes32[],uint64,uint64)": _PYTH_FEEDS
            for each in ("", "Unique")
        },
    },
    "uniswap-v3": {
        "observe(uint32[])": "int56[],uint160[]",
        "slot0()": "uint160,int24,uint16,uint16,uint16,uint8,bool",
    },
    "uniswap-v2": {
        "getReserves()": "uint112,uint112,uint32",
        "price0CumulativeLast()": "uint256",
        "price1CumulativeLast()": "uint256",
    },
    "erc4626": {
        f"{each}(uint256)": "uint256"
        for each in ("convertToAssets", "previewRedeem", "convertToShares")
    },
}
_OTHER_RESULTS = {
    "uint256": (
        *("price()", "getPrice()", "getPrice(address)", "price(address)", "getAssetPrice(address)"),
        *("latestPrice()", "getLatestPrice()", "getUnderlyingPrice(address)", "read()", "twap()"),
        *("getQuote(uint256,address,address)", "consult(address,uint256)", "price_oracle()"),
        *("lastGoodPrice()", "fetchPrice()", "price_w()", "get_virtual_price()", "value()"),
        *("getRate()", "rate()", "exchangeRate()", "getExchangeRate()", "pricePerShare()"),
        *("stEthPerToken()", "getPooledEthByShares(uint256)", "totalSupply()", "totalAssets()"),
        *("balanceOf(address)", "version()", "heartbeat()", "maxAge()", "period()"),
    ),
    "uint256,bool": ("peek()",),
    "uint8": ("decimals()",),
    "int192": ("minAnswer()", "maxAnswer()"),
    "address": ("asset()", "token0()", "token1()", "factory()", "owner()"),
    "string": ("symbol()", "name()", "description()"),
    "": ("update()", "poke()", "sync()"),
}


def _entry(signature: str, results: str) -> Entry:
    name, _, kinds = signature.partition("(")
    return Entry("function", name, types_in(f"({kinds}") or (), types_in(f"({results})") or ())


KIND_BY_SELECTOR = {
    selector(signature): kind for kind, results in _RESULTS_BY_KIND.items() for signature in results
}
"""The kind of input that has each function, by the function's selector."""
KNOWN_FUNCTIONS = {
    selector(signature): _entry(signature, results)
    for signature, results in (
        *(each for results in _RESULTS_BY_KIND.values() for each in results.items()),
        *((each, results) for results, listed in _OTHER_RESULTS.items() for each in listed),
    )
}
KNOWN_FUNCTIONS |= {
    known.read.selector: known.read.function
    for known in READS
    if known.read.selector not in KNOWN_FUNCTIONS
}
_GIVE_NO_PRICE = (
    *("latestTimestamp()", "latestRound()", "aggregator()"),
    *("getUpdateFee(bytes[])", "updatePriceFeeds(bytes[])"),
)
PRICE_SELECTORS = {
    *KIND_BY_SELECTOR.keys() - map(selector, _GIVE_NO_PRICE),
    *(known.read.selector for known in READS if known.read.gives_a_price),
    *(selector(signature) for vendor in VENDORS.values() for signature in vendor.reserves),
}
"""Of every function through which a vendor gives a price, or what a price is made from."""
COMMON_SELECTORS = {known.read.selector for known in READS if known.read.is_common}
"""Those of them that other contracts have too."""
TOKEN_METADATA = ("decimals()", "symbol()", "name()")
TOKEN_VIEWS = ("balanceOf(address)", "totalSupply()", "allowance(address,address)", *TOKEN_METADATA)
