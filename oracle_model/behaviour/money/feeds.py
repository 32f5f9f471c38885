"""The reported prices that a stranger's calls bring in, and editing them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from oracle_model.behaviour.money.moves import Sized, actions_of
from oracle_model.behaviour.money.system import System
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.calls import Answer
from oracle_model.chain.taps import Route, Way, tapped
from oracle_model.inputs.signatures import KIND_BY_SELECTOR, PRICE_SELECTORS
from oracle_model.inputs.vendors.base import Form
from oracle_model.inputs.vendors.registry import vendors_read
from oracle_model.toolchain.abi import selector, word

_ROUND_BYTES = 160
_USUAL_DECIMALS = 8


@dataclass(frozen=True)
class Feed:
    address: bytes
    asset: bytes
    """The argument that says which of the contract's prices is meant, if it has several."""
    answers: tuple[tuple[bytes, bytes, int], ...] = field(compare=False)
    """Each question with its answer, and the place of the price among that one's words."""
    price: float = field(compare=False)
    """In whole units."""


Edits = Mapping[Feed, Fraction | None]
"""The factor by which each feed's price is off, or None for a feed that reverts."""


def feeds_of(system: System, moves: Sequence[Sized]) -> list[Feed]:
    """Those that are read in these moves, whether or not the moves work."""
    actions = system.attempt(actions_of(moves)).actions
    answers: dict[tuple[bytes, bytes], dict[bytes, tuple[bytes, bytes, int]]] = {}
    prices = {}
    for call in _fetches(system, system.head.call_tree(system.transaction(actions))):
        if found := _price_in(system, call):
            place, asset, prices[call.to, found[1]] = found
            answers.setdefault((call.to, asset), {})[call.data] = call.data, call.output, place
    return [Feed(*key, tuple(own.values()), prices[key]) for key, own in answers.items()]


def edited_answers(edits: Edits) -> Iterator[Answer]:
    for feed, factor in edits.items():
        for question, output, place in feed.answers:
            if factor is None:
                yield Answer(feed.address, question, None)
            else:
                start, end = 32 * place, 32 * place + 32
                price = int(int.from_bytes(output[start:end]) * factor)
                yield Answer(feed.address, question, output[:start] + word(price) + output[end:])


def codes_with(system: System, edits: Edits) -> dict[bytes, bytes]:
    """The codes, by address, with which the feeds answer so."""
    routes: dict[bytes, list[Route]] = {}
    for address, question, output in edited_answers(edits):
        route = Route(question, Way.ANSWER, data=output) if output else Route(question, Way.REFUSE)
        routes.setdefault(address, []).append(route)
    codes: dict[bytes, bytes] = {}
    for address, own in routes.items():
        codes |= tapped(own, system.chain.code(address), address)
    return codes


def _fetches(system: System, tree: CallTree) -> Iterator[CallTree]:
    """The calls that the project's contracts make to others."""
    for call in tree.below():
        if system.is_own(call.sender) and not system.is_own(call.to) and not call.is_delegated:
            yield call


def _price_in(system: System, call: CallTree) -> tuple[int, bytes, float] | None:
    """If a feed answers the call: the price's place among the words, its asset, and the price."""
    wanted, output = call.data[:4], call.output
    if not call.ok or wanted not in PRICE_SELECTORS or len(output) < 32:
        return None
    kind, known = KIND_BY_SELECTOR.get(wanted), vendors_read(wanted, words=len(output) // 32)
    decimals = system.number(call.to, selector("decimals()")) or _USUAL_DECIMALS
    if kind == "chainlink":
        place, asset = int(len(output) == _ROUND_BYTES), b""
    elif kind == "pyth" and len(output) == 128:
        place, asset, decimals = 0, call.data[4:36], -int.from_bytes(output[64:96], signed=True)
    elif known and known.price.is_dated and Form.PRICE in known.read.forms:
        place, decimals = known.read.forms.index(Form.PRICE), known.price.decimals
        asset = call.data[4 : 4 + 32 * len(known.read.key)]
    else:
        return None
    answer = int.from_bytes(output[32 * place : 32 * place + 32], signed=True)
    # A sequencer's feed answers 0 or 1.
    return (place, asset, answer / 10**decimals) if answer > 1 and abs(decimals) < 60 else None
