"""How a read depends on the answers of contracts that run as they are, with one answer edited."""

from collections.abc import Mapping
from fractions import Fraction
from typing import NamedTuple

from oracle_model.behaviour.dependence import NUDGES, Dependence
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.calls.functions import ValuePlace
from oracle_model.chain.calls import Transaction
from oracle_model.chain.head import Head
from oracle_model.chain.taps import Route, Way, tapped
from oracle_model.toolchain.abi import word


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
            route = Route(data, Way.RAISE, data=word(number))
            codes = tapped([route], head.chain.code(address), address)
        return place.value_in(head.with_codes(codes).call(read))

    return Dependence(value_with, Tolerance())
