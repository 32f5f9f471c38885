"""Reading a live chain at one block, with retries. It sends no transaction."""

import time
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError
from eth_typing import ChecksumAddress, HexStr
from requests import HTTPError, RequestException
from web3 import HTTPProvider, Web3
from web3.exceptions import BlockNotFound, ContractLogicError, Web3Exception

from oracle_model.chain.calls import to_hex
from oracle_model.chain.nodes import without_secrets
from oracle_model.errors import ChainError, InputError
from oracle_model.toolchain.abi import selector

WAITS = (0.5, 1, 2, 4, 8)
"""Seconds before each further try."""


_TIMEOUT = 30


_REFUSALS = (401, 403, 404)


Answer = TypeVar("Answer")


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
        self, to: ChecksumAddress, signature: str, outputs: Sequence[str], *args: int
    ) -> tuple[Any, ...] | None:
        """The decoded results, or None if the call reverts or its results cannot be decoded."""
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
