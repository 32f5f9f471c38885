"""How a read depends on the answers of contracts that run as they are, with one answer edited."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from eth_utils.crypto import keccak

from oracle_model.behaviour.dependence import NUDGES, Dependence
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.calls.functions import ValuePlace
from oracle_model.chain.calls import Transaction
from oracle_model.chain.head import Head
from oracle_model.toolchain.abi import word
from oracle_model.toolchain.bundled import mock

_COPY = bytes.fromhex("7a9c" * 10)


class RealAnswer(NamedTuple):
    """One word of what a contract returns for this calldata."""

    address: bytes
    data: bytes
    word: int


def dependence_on_answers(
    head: Head, read: Transaction, place: ValuePlace
) -> Dependence[RealAnswer]:
    """It can raise one answer at a time by 1%, which is what Tap.sol does."""

    def value_with(factors: Mapping[RealAnswer, Fraction]) -> int | None:
        if list(factors.values()) not in ([], [NUDGES[0]]):
            return None
        codes = {}
        for address, data, number in factors:
            tap = mock("Tap").runtime + _COPY.rjust(32, b"\0") + keccak(data) + word(number)
            codes = {address: tap, _COPY: head.chain.code(address)}
        return place.value_in(head.call(read, codes))

    return Dependence(value_with, Tolerance())
