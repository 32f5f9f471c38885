"""Signing a call's data for whatever digest the call gives to `ecrecover`.

A call is built with a placeholder for its signature, since only a run of it tells the digest.
"""

from typing import NamedTuple

from eth_keys.datatypes import PrivateKey
from eth_utils.crypto import keccak

from oracle_model.chain.call_trees import CallTree

Signature = bytes
"""65 bytes: r, s and v."""

SIGNER_KEY = keccak(b"oracle-model signer")
"""The key that signs reports. It is public, so it must never guard anything on a real chain."""
SIGNER = PrivateKey(SIGNER_KEY).public_key.to_canonical_address()
PLACEHOLDER = b"\x51" * 32 + b"\x15" * 32 + bytes([27])
_OTHER_KEY = keccak(b"oracle-model stranger")
_ECRECOVER = (1).to_bytes(20)


class SignaturePlaces(NamedTuple):
    """The offsets of r, s and v in a call's calldata. Each may occur more than once."""

    r: tuple[int, ...]
    s: tuple[int, ...]
    v: tuple[int, ...]

    def signature_in(self, data: bytes) -> Signature:
        return data[self.r[0] :][:32] + data[self.s[0] :][:32] + data[self.v[0] :][:1]

    def fill(self, data: bytes, signature: Signature) -> bytes:
        filled = bytearray(data)
        parts = (signature[:32], signature[32:64], signature[64:])
        for places, part in zip(self, parts, strict=True):
            for place in places:
                filled[place : place + len(part)] = part
        return bytes(filled)


def placeholder(number: int) -> Signature:
    """A distinct placeholder for each `number`, as a contract may reject a replayed signature."""
    return PLACEHOLDER[:24] + number.to_bytes(8) + PLACEHOLDER[32:]


def sign_for(tree: CallTree) -> Signature:
    """Sign the first digest that a traced call passes to `ecrecover` with a placeholder."""
    for call in tree.below():
        if call.to == _ECRECOVER and call.data[96:] == PLACEHOLDER[32:64]:
            return _sign(SIGNER_KEY, call.data[:32])
    return _sign(SIGNER_KEY, bytes(32))


def forged() -> Signature:
    """A well-formed signature that is not the signer's."""
    return _sign(_OTHER_KEY, bytes(32))


def _sign(key: bytes, digest: bytes) -> Signature:
    signature = PrivateKey(key).sign_msg_hash(digest)
    return bytes(signature.to_bytes()[:64]) + bytes([27 + signature.v])
