"""Telling whether two reads of a deployed contract run alike, so that one audit covers both."""

from typing import NamedTuple

from oracle_model.calls.arguments import address_in
from oracle_model.calls.functions import value_place
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.calls import Transaction
from oracle_model.drafting.answers import numbers_in
from oracle_model.drafting.draft import DraftCall, guesses_in
from oracle_model.drafting.origin import Origin
from oracle_model.inputs.signatures import PRICE_SELECTORS
from oracle_model.toolchain.bytecode import constants

_LARGEST_SETTING = 255
"""An answer that is at most this is a setting, such as decimals, and no price."""


class Reached(NamedTuple):
    assets: tuple[str, ...]
    selectors: frozenset[bytes]
    """Of the calls that it makes."""
    has_a_value: bool
    likeness: object
    """Its function and flags, the calls that it makes, and the client's settings for it."""


def reached_by(origin: Origin, call: Transaction, read: DraftCall) -> Reached | None:
    """None if the read gives no value, and no source that lacks a price can be the cause."""
    assert call.to is not None
    tree = origin.head.call_tree(call)
    has_a_value = bool(value_place(read.function, read.index).value_in((tree.ok, tree.output)))
    calls = list(tree.below())
    if not has_a_value and not any(
        (origin.is_mock(inner.to) or not origin.chain.code(inner.to))
        and inner.data[:4] in PRICE_SELECTORS
        for inner in calls
    ):
        return None
    own = {call.to, *(inner.to for inner in calls if origin.is_clients(inner.to))}
    stored = origin.head.slots_read(call).items()
    settings = [number for (address, _), number in stored if address in own]
    settings += [number for address in own for number in constants(origin.chain.code(address))]
    likeness = (
        read.function,
        tuple(switch.value for switch in read.switches),
        tuple(_shape(origin, inner) for inner in calls),
        frozenset(number for number in settings if not address_in(number)),
    )
    assets = (
        guess.value
        for guess in guesses_in(read.args)
        if guess.label.startswith(("address", "bytes32"))
    )
    return Reached(
        tuple(assets), frozenset(inner.data[:4] for inner in calls), has_a_value, likeness
    )


def _shape(origin: Origin, call: CallTree) -> tuple[object, ...]:
    owner = origin.abis[call.to].owner if origin.is_clients(call.to) else origin.is_mock(call.to)
    is_a_setting = len(call.output) == 32 and 0 < numbers_in(call.output)[0] <= _LARGEST_SETTING
    return owner, call.data[:4], call.ok, call.output if is_a_setting else None
