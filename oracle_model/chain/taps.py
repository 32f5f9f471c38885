"""The code of Tap.sol, which handles some of a contract's calls and passes on the rest."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from eth_abi.abi import encode
from eth_utils.crypto import keccak

from oracle_model.toolchain.abi import word
from oracle_model.toolchain.bundled import mock

_REST_AT = b"the rest at:"
"""See Mock.sol."""


class Way(IntEnum):
    """As in Tap.sol."""

    ANSWER = 0
    FORWARD = 1
    EDIT = 2
    RAISE = 3
    REFUSE = 4


class Route(NamedTuple):
    start: bytes
    """It takes the calls whose data starts with this."""
    way: Way
    to: bytes = bytes(20)
    data: bytes = b""


def tapped(routes: Sequence[Route], code: bytes, address: bytes) -> dict[bytes, bytes]:
    """The codes, by address, that put a tap in front of `code` at this address."""
    copy = _place_of_a_copy(code)
    settings = encode(["(bytes,uint8,address,bytes)[]", "address"], [routes, copy])
    return {address: mock("Tap").runtime + settings + word(len(settings)), copy: code}


def with_a_mock_in_front(runtime: bytes, code: bytes, address: bytes) -> dict[bytes, bytes]:
    """The codes, by address, with which `code` gets each call that the mock has no function for."""
    copy = _place_of_a_copy(code)
    return {address: runtime + _REST_AT + copy, copy: code}


def _place_of_a_copy(code: bytes) -> bytes:
    return bytes.fromhex("c0de") + keccak(code)[:18]
