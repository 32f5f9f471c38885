"""Reading a live Uniswap pool at one block. It makes calls that only read, and sends nothing."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError
from eth_typing import ChecksumAddress, HexStr
from requests import HTTPError, RequestException
from web3 import HTTPProvider, Web3
from web3.exceptions import BlockNotFound, ContractLogicError, Web3Exception

from oracle_model.chain.abi import selector
from oracle_model.chain.calls import to_hex
from oracle_model.chain.nodes import without_secrets
from oracle_model.errors import ChainError, InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.simulate.pools.pool_file import MAX_TICKS, parse_pool
from oracle_model.simulate.pools.ticks import MAX_TICK

WAITS = (0.5, 1, 2, 4, 8)
"""Seconds before each further try."""
_TIMEOUT = 30
_AT_ONCE = 4
_REFUSALS = (401, 403, 404)
Answer = TypeVar("Answer")


def snapshot(
    url: str, address: bytes, block: int | None, progress: Callable[[str], None]
) -> dict[str, Any]:
    """The pool as a subgraph would give it, once it has passed the reader's own checks."""
    if not url.startswith(("http://", "https://")):
        raise InputError("--rpc-url must start with http:// or https://")
    node = _Node(url, block)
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
            **_liquidity(node, pool, progress),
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


class _Node:
    def __init__(self, url: str, block: int | None) -> None:
        self._url = url
        provider = HTTPProvider(url, {"timeout": _TIMEOUT}, exception_retry_configuration=None)
        self._web3 = Web3(provider, middleware=[])
        self.number = (
            self._with_retries(self._web3.eth.get_block_number) if block is None else block
        )
        self._hash = self._block_hash()

    def call(
        self, to: ChecksumAddress, signature: str, outputs: Sequence[str], *args: int
    ) -> tuple[Any, ...] | None:
        """None if the contract has no such function."""
        inputs = [each for each in signature.partition("(")[2][:-1].split(",") if each]
        data = HexStr(to_hex(selector(signature) + encode(inputs, args)))

        def ask() -> bytes:
            try:
                return self._web3.eth.call(
                    {"to": to, "data": data}, self.number, ccip_read_enabled=False
                )
            except ContractLogicError:
                return b""

        try:
            return decode(outputs, self._with_retries(ask))
        except (DecodingError, OverflowError, ValueError):
            return None

    def must_call(
        self, to: ChecksumAddress, signature: str, outputs: Sequence[str], *args: int
    ) -> tuple[Any, ...]:
        answer = self.call(to, signature, outputs, *args)
        if answer is None:
            raise InputError(f"{to} does not answer {signature} as Uniswap's contracts do")
        return answer

    def require_same_block(self) -> None:
        if self._block_hash() != self._hash:
            raise ChainError(
                f"block {self.number:,} was replaced while it was read; run this again"
            )

    def _block_hash(self) -> bytes:
        def ask() -> bytes | None:
            try:
                return self._web3.eth.get_block(self.number)["hash"]
            except BlockNotFound:
                return None

        # Behind one address there may be several nodes, of which some are a block behind.
        for wait in (*WAITS[:2], 0):
            if found := self._with_retries(ask):
                return found
            time.sleep(wait)
        raise InputError(f"the node does not have block {self.number:,}")

    def _with_retries(self, ask: Callable[[], Answer]) -> Answer:
        for wait in (*WAITS, None):
            try:
                return ask()
            except (RequestException, Web3Exception, ValueError) as error:
                status = error.response.status_code if isinstance(error, HTTPError) else None
                if wait is None or status in _REFUSALS:
                    reason = without_secrets(f"{type(error).__name__}: {error}", self._url)
                    raise ChainError(f"the node did not answer ({reason[:300]})") from None
                time.sleep(wait)
        raise AssertionError("the last try returns or raises")


def _token(node: _Node, address: ChecksumAddress) -> dict[str, str]:
    """Some old tokens give their symbol as bytes32, and some have none."""
    (symbol,) = node.call(address, "symbol()", ["string"]) or [None]
    if symbol is None:
        (padded,) = node.call(address, "symbol()", ["bytes32"]) or [b""]
        symbol = padded.rstrip(b"\0").decode(errors="replace")
    (decimals,) = node.must_call(address, "decimals()", ["uint8"])
    return {"id": address.lower(), "symbol": symbol or address[:10], "decimals": str(decimals)}


def _liquidity(
    node: _Node, pool: ChecksumAddress, progress: Callable[[str], None]
) -> dict[str, Any]:
    fee, spacing, liquidity = (
        node.must_call(pool, f"{name}()", [kind])[0]
        for name, kind in (("fee", "uint24"), ("tickSpacing", "int24"), ("liquidity", "uint128"))
    )
    if spacing < 1:
        raise InputError(f"{pool} has a tick spacing of {spacing}")

    def ask_each(signature: str, outputs: list[str], numbers: Sequence[int]) -> list[int]:
        workers = ThreadPoolExecutor(_AT_ONCE)
        try:
            answers: Iterable[tuple[Any, ...]] = workers.map(
                lambda n: node.must_call(pool, signature, outputs, n), numbers
            )
            found = []
            for answer in answers:
                found.append(answer[-1])
                progress(f"reading {signature}: {len(found):,} of {len(numbers):,}")
            return found
        finally:
            workers.shutdown(cancel_futures=True)

    words = range(-MAX_TICK // spacing >> 8, (MAX_TICK // spacing >> 8) + 1)
    bitmaps = zip(words, ask_each("tickBitmap(int16)", ["uint256"], words), strict=True)
    ticks = [
        (256 * word + bit) * spacing
        for word, bits in bitmaps
        for bit in range(256)
        if bits >> bit & 1
    ]
    if len(ticks) > MAX_TICKS:
        raise InputError(f"the pool has more than the limit of {MAX_TICKS:,} ticks")
    nets = zip(ticks, ask_each("ticks(int24)", ["uint128", "int128"], ticks), strict=True)
    return {
        "feeTier": str(fee),
        "tickSpacing": str(spacing),
        "liquidity": str(liquidity),
        "ticks": [{"tickIdx": str(tick), "liquidityNet": str(net)} for tick, net in nets],
    }
