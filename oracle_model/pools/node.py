"""Reading a live chain at one block, with retries. It sends no transaction."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError
from requests import HTTPError, RequestException
from web3 import HTTPProvider, Web3
from web3.exceptions import BlockNotFound, Web3Exception
from web3.types import RPCEndpoint

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.chain.nodes import without_secrets
from oracle_model.chain.rpc import is_revert
from oracle_model.errors import ChainError, InputError
from oracle_model.toolchain.abi import selector, word
from oracle_model.toolchain.bundled import mock

WAITS = (0.5, 1, 2, 4, 8)
"""Seconds before each further try."""
_TIMEOUT = 30
_REFUSALS = (401, 403, 404)
_ETHER = "0x" + "ee" * 20
"""Curve's address for ether itself."""
_QUOTE_PARTS, _QUOTE_UNITS = 10**6, 3
"""Two quotes agree if within one part in so many, and so many of the token's smallest units."""

Answer = TypeVar("Answer")
Overrides = Mapping[str, Mapping[str, Any]]
"""Code and storage that one call sees at some addresses, in the place of what is there."""


def with_balance(balance: int) -> dict[str, Any]:
    """An override for a token, so that any account holds this much and each transfer succeeds."""
    code = to_hex(mock("QuotedToken").runtime)
    return {"code": code, "stateDiff": {to_hex(word(0)): to_hex(word(balance))}}


def require_same_quote(pool: str, kind: str, theirs: int, ours: int) -> None:
    if abs(theirs - ours) > ours // _QUOTE_PARTS + _QUOTE_UNITS:
        raise InputError(
            f"{pool} does not trade as {kind}: in a trial swap it comes to {theirs:,} units, "
            f"and the kit's arithmetic to {ours:,}"
        )


class LiveNode:
    def __init__(self, url: str, block: int | None) -> None:
        self._url = url
        provider = HTTPProvider(url, {"timeout": _TIMEOUT}, exception_retry_configuration=None)
        self._web3 = Web3(provider, middleware=[])
        self.number = (
            self._with_retries(self._web3.eth.get_block_number) if block is None else block
        )
        self._hash = self._block_hash()

    def call(
        self,
        to: str,
        signature: str,
        outputs: Sequence[str],
        *args: object,
        overrides: Overrides | None = None,
    ) -> tuple[Any, ...] | None:
        """The decoded results, or None if the call reverts or its results cannot be decoded."""
        inputs = [each for each in signature.partition("(")[2][:-1].split(",") if each]
        call = {"to": to, "data": to_hex(selector(signature) + encode(inputs, args))}
        params = [call, hex(self.number), *([overrides] if overrides else [])]
        answer = self._with_retries(lambda: self._bytes("eth_call", params))
        try:
            return None if answer is None else decode(outputs, answer)
        except (DecodingError, OverflowError, ValueError):
            return None

    def must_call(
        self, to: str, signature: str, outputs: Sequence[str], *args: object
    ) -> tuple[Any, ...]:
        answer = self.call(to, signature, outputs, *args)
        if answer is None:
            raise InputError(f"{to} does not answer {signature}")
        return answer

    def token(self, address: str) -> dict[str, str]:
        """Some old tokens give their symbol as bytes32, and some have none."""
        if address.lower() == _ETHER:
            return {"id": _ETHER, "symbol": "ETH", "decimals": "18"}
        (symbol,) = self.call(address, "symbol()", ["string"]) or [None]
        if symbol is None:
            (padded,) = self.call(address, "symbol()", ["bytes32"]) or [b""]
            symbol = padded.rstrip(b"\0").decode(errors="replace")
        (decimals,) = self.must_call(address, "decimals()", ["uint8"])
        return {"id": address.lower(), "symbol": symbol or address[:10], "decimals": str(decimals)}

    def require_overrides(self, token: str) -> None:
        overrides = {token: with_balance(1)}
        if self.call(token, "balanceOf(address)", ["uint256"], _ETHER, overrides=overrides) != (1,):
            raise ChainError(
                "the node ignores eth_call's state overrides, with which the pool's own quote is "
                "checked; use another node"
            )

    def _bytes(self, method: str, params: Sequence[object]) -> bytes | None:
        """None for a revert. Any other error is the node's, and raises ValueError."""
        reply = self._web3.provider.make_request(RPCEndpoint(method), params)
        error = reply.get("error") if isinstance(reply, Mapping) else reply
        if is_revert(error):
            return None
        if error or not isinstance(reply.get("result"), str):
            raise ValueError(error or "its reply has no result")
        return from_hex(reply["result"])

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

        # One URL may be served by several nodes, some of them a block behind.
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
