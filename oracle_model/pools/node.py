"""Reading a live chain at one block, with retries. It sends no transaction."""

from collections.abc import Mapping, Sequence
from typing import Any

from eth_abi.abi import decode, encode
from eth_abi.exceptions import DecodingError

from oracle_model.chain.calls import from_hex
from oracle_model.chain.remote import Override, RemoteNode, block_of
from oracle_model.errors import ChainError, InputError
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.bundled import mock

_ETHER = "0x" + "ee" * 20
"""Curve's address for ether itself."""
_QUOTE_PARTS, _QUOTE_UNITS = 10**6, 3
"""Two quotes agree if within one part in so many, and so many of the token's smallest units."""


def with_balance(balance: int) -> Override:
    """An override for a token, so that any account holds this much and each transfer succeeds."""
    return Override(mock("QuotedToken").runtime, {0: balance})


def require_same_quote(pool: str, kind: str, theirs: int, ours: int) -> None:
    if abs(theirs - ours) > ours // _QUOTE_PARTS + _QUOTE_UNITS:
        raise InputError(
            f"{pool} does not trade as {kind}: in a trial swap it comes to {theirs:,} units, "
            f"and the kit's arithmetic to {ours:,}"
        )


class LiveNode:
    def __init__(self, url: str, block: int | None) -> None:
        self._node = RemoteNode(url)
        header = block_of(self._node, block)
        self.number, self._hash = int(header["number"], 16), header["hash"]

    def call(
        self,
        to: str,
        signature: str,
        outputs: Sequence[str],
        *args: object,
        overrides: Mapping[str, Override] | None = None,
    ) -> tuple[Any, ...] | None:
        """The decoded results, or None if the call reverts or its results cannot be decoded."""
        inputs = [each for each in signature.partition("(")[2][:-1].split(",") if each]
        data = selector(signature) + encode(inputs, args)
        answer = self._node.call(from_hex(to), data, self.number, overrides or {})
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

    def require_same_block(self) -> None:
        if block_of(self._node, self.number)["hash"] != self._hash:
            raise ChainError(
                f"block {self.number:,} was replaced while it was read; run this again"
            )
