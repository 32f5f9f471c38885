"""Reading a live Uniswap pool at one block. It makes calls that only read, and sends nothing."""

from collections.abc import Callable
from typing import Any

from eth_typing import ChecksumAddress
from web3 import Web3

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.pools.files import parse_pool
from oracle_model.pools.node import LiveNode
from oracle_model.pools.uniswap_v3.snapshot import read_liquidity


def snapshot(
    url: str, address: bytes, block: int | None, progress: Callable[[str], None]
) -> dict[str, Any]:
    """The pool in a subgraph's JSON format, checked to be one that `parse_pool` accepts."""
    if not url.startswith(("http://", "https://")):
        raise InputError("--rpc-url must start with http:// or https://")
    node = LiveNode(url, block)
    pool = Web3.to_checksum_address(address)
    document: dict[str, Any] = {"id": pool.lower(), "block": node.number}
    for name in ("token0", "token1"):
        token = node.call(pool, f"{name}()", ["address"])
        if token is None:
            raise InputError(f"there is no Uniswap pool at {pool} in block {node.number:,}")
        document[name] = _token(node, Web3.to_checksum_address(token[0]))
    if slot := node.call(pool, "slot0()", ["uint160", "int24"]):
        document |= {
            "sqrtPrice": str(slot[0]),
            "tick": str(slot[1]),
            **read_liquidity(node, pool, progress),
        }
    elif reserves := node.call(pool, "getReserves()", ["uint256", "uint256"]):
        for place, reserve in enumerate(reserves):
            decimals = int(document[f"token{place}"]["decimals"])
            document[f"reserve{place}"] = format_fixed(reserve, decimals)
    else:
        raise InputError(f"{pool} is neither a Uniswap V2 pair nor a V3 pool")
    node.require_same_block()
    try:
        parse_pool(document, None)
    except InputError as error:
        raise InputError(f"the pool at {pool} cannot be used: {error}") from None
    return {"data": {"pool" if slot else "pair": document}}


def _token(node: LiveNode, address: ChecksumAddress) -> dict[str, str]:
    """Some old tokens give their symbol as bytes32, and some have none."""
    (symbol,) = node.call(address, "symbol()", ["string"]) or [None]
    if symbol is None:
        (padded,) = node.call(address, "symbol()", ["bytes32"]) or [b""]
        symbol = padded.rstrip(b"\0").decode(errors="replace")
    (decimals,) = node.must_call(address, "decimals()", ["uint8"])
    return {"id": address.lower(), "symbol": symbol or address[:10], "decimals": str(decimals)}
