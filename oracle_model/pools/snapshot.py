"""Reading a live pool at one block. It makes calls that only read, and sends nothing."""

import json
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from eth_typing import ChecksumAddress
from web3 import Web3

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.pools.base import Pool
from oracle_model.pools.curve.snapshot import check_curve, read_curve
from oracle_model.pools.files import parse_pool
from oracle_model.pools.node import LiveNode
from oracle_model.pools.uniswap_v2.snapshot import fee_of_pair
from oracle_model.pools.uniswap_v3.pool import V3Pool
from oracle_model.pools.uniswap_v3.snapshot import check_liquidity, read_liquidity

Document = dict[str, Any]


def snapshot(
    url: str, address: bytes, block: int | None, progress: Callable[[str], None]
) -> tuple[Document, Pool, int]:
    """The content of a pool file, the pool, and the block's number.

    The kit's arithmetic on that file is checked against the pool's own quotes.
    """
    if not url.startswith(("http://", "https://")):
        raise InputError("--rpc-url must start with http:// or https://")
    node, pool = LiveNode(url, block), Web3.to_checksum_address(address)
    document: Document = {"id": pool.lower(), "block": node.number}
    if node.call(pool, "token0()", ["address"]):
        document = _with_uniswap(document, node, pool, progress)
    elif coins := read_curve(node, pool):
        document |= coins
        _parsed(document, pool)
        check_curve(node, pool, _as_read(document))
    else:
        raise InputError(
            f"there is no Uniswap pool at {pool} in block {node.number:,}, and no Curve pool"
        )
    node.require_same_block()
    return document, _parsed(document, pool), node.number


def _with_uniswap(
    document: Document, node: LiveNode, pool: ChecksumAddress, progress: Callable[[str], None]
) -> Document:
    """The pool in a subgraph's format."""
    names = ("token0", "token1")
    tokens = [node.must_call(pool, f"{name}()", ["address"])[0] for name in names]
    document |= dict(zip(names, map(node.token, tokens), strict=True))
    if slot := node.call(pool, "slot0()", ["uint160", "int24"]):
        document |= {"sqrtPrice": str(slot[0]), "tick": str(slot[1])}
        document |= read_liquidity(node, pool, progress)
        parsed = _parsed(document, pool)
        assert isinstance(parsed, V3Pool)
        check_liquidity(node, pool, tokens, parsed)
        return {"data": {"pool": document}}
    reserves = node.call(pool, "getReserves()", ["uint256", "uint256"])
    if reserves is None:
        raise InputError(f"{pool} is neither a Uniswap V2 pair nor a V3 pool")
    for place, reserve in enumerate(reserves):
        document[f"reserve{place}"] = format_fixed(reserve, int(document[names[place]]["decimals"]))
    _parsed(document, pool)
    document["feeTier"] = str(fee_of_pair(node, pool, tokens, reserves))
    return {"data": {"pair": document}}


def _as_read(document: Document) -> Document:
    """The document as it will be when its file is read."""
    read: Document = json.loads(json.dumps(document), parse_float=Decimal)
    return read


def _parsed(document: Document, address: str) -> Pool:
    try:
        return parse_pool(_as_read(document), None)
    except InputError as error:
        raise InputError(f"the pool at {address} cannot be used: {error}") from None
