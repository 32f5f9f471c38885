"""Finding the oracle in a contract that is deployed: in a project's world, or on a fork."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import parse

from oracle_model.calls.arguments import checked
from oracle_model.calls.functions import value_place
from oracle_model.chain.calls import Transaction
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, Guess, Subject, guesses_in, plain
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.guesses import ZERO, read_index, reads_with, written
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.origin import Origin, SeenCall
from oracle_model.drafting.search import DraftSearch, NotDrafted
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.scan.examining import examine
from oracle_model.scan.formula import on_real_contracts
from oracle_model.scan.results import Oracle, Part, Scan, Skipped
from oracle_model.toolchain.abi import Entry, checksummed, integer_range

_MOST_READS_OF_ONE = 8
_MOST_ADDRESSES = 6


@dataclass(frozen=True, kw_only=True)
class Instance:
    subject: Subject
    address: bytes
    found_in: str
    keys: dict[str, Any] = field(default_factory=dict)
    """Keys for [contract], which apply whether or not the contract is redeployed."""
    arguments: bytes | None = None
    """The encoded constructor arguments, or None if the contract cannot be redeployed."""
    is_proxy: bool = False
    setup: Sequence[SeenCall] = ()
    calls: Sequence[SeenCall] = ()
    """The calls that the project's tests and scripts made to the contract."""
    tokens: Sequence[bytes] = ()
    """Addresses to try as a read's argument, if no recorded call shows which it takes."""
    fork: Fork | None = None


def oracles_in(instance: Instance, origin: Origin) -> Iterator[Scan]:
    """Audit an oracle for each function that gives a price, and each asset.

    Raises InputError if there is none.
    """
    reads = _seen(instance, writes=False)
    oracle, first = _examined(instance, origin, reads)
    yield Scan([oracle])
    count, name = 1, instance.subject.code.artifact.name
    done = {_reached(instance, origin, first)}
    for read in (*reads, *_about_each_asset(instance, first, reads)):
        own = _reached(instance, origin, read)
        is_a_price = read.function == first.function or names.read_score(read.function) > 0
        if own is None or own in done or not is_a_price:
            continue
        done.add(own)
        words = f"{name}.{read.function.name}({', '.join(map(str, plain(read.args)))})"
        if count >= _MOST_READS_OF_ONE:
            yield Scan(
                skipped=[Skipped(words, "it has too many reads; copy a target for this one")]
            )
            continue
        try:
            oracle, _ = _examined(instance, origin, [read], only=read.function)
        except InputError as error:
            if not (isinstance(error, NotDrafted) and error.gave_a_value):  # else just a constant
                yield Scan(skipped=[Skipped(words, str(error))])
        else:
            count += 1
            yield Scan([oracle])


def _about_each_asset(
    instance: Instance, first: DraftCall, seen: Sequence[DraftCall]
) -> Iterator[DraftCall]:
    """A call of each read for each known token, as the tests may ask about only some or none."""
    functions = names.reads_in_order(instance.subject.code.artifact.abi)
    for function in (each for each in functions if "address" in each.inputs and not each.writes):
        known = [each for each in (first, *seen) if each.function == function]
        with suppress(InputError):
            for read in known[:1] or reads_with(function, [ZERO])[:1]:
                for token in instance.tokens:
                    other = copy.deepcopy(read)
                    other.args[function.inputs.index("address")].value = checksummed(token)
                    yield other


def _examined(
    instance: Instance, origin: Origin, reads: Sequence[DraftCall], only: Entry | None = None
) -> tuple[Oracle, DraftCall]:
    """Draft and audit one read, and return the oracle with that read.

    A redeployment is tried first, since it tests the contract from its source and its initial
    state. Failing that, the deployed instance is used.
    """
    addresses = [checksummed(each) for each in instance.tokens[:_MOST_ADDRESSES]]
    failure: NotDrafted | None = None
    for first in _first_drafts(instance):
        with open_anvil(instance.fork) as chain:
            learner = Learner(Trials(chain, instance.subject), origin)
            search = DraftSearch(learner, reads, addresses, _seen(instance, writes=True), only)
            try:
                draft = search.run(first)
            except NotDrafted as error:
                failure, draft = error, error.draft
                if not error.gave_a_value or not _follows_real_contracts(instance, origin, draft):
                    continue
            assert draft.read is not None
            read, real = draft.copy().read, _on_real_contracts(instance, origin, draft.read)
            assert read is not None
            oracle = examine(
                learner.trials,
                finished(learner, draft),
                stem=instance.subject.code.artifact.name,
                found_in=instance.found_in,
                real=real,
                fork=instance.fork,
            )
            return oracle, read
    assert failure is not None
    raise failure


def _first_drafts(instance: Instance) -> Iterator[Draft]:
    abi = instance.subject.code.artifact.abi
    if instance.arguments is not None:
        with suppress(DecodingError):
            draft = Draft(
                args=_decoded(abi.constructor, instance.arguments), keys=dict(instance.keys)
            )
            draft.keys |= {"proxy": True} if instance.is_proxy else {}
            for call in instance.setup:
                if (
                    (function := abi.called_by(call.data))
                    and function.writes
                    and not _is_a_sample(function)
                ):
                    sender = checksummed(call.sender)
                    own = None if sender == instance.keys.get("sender") else sender
                    draft.setup.append(DraftCall(function, _decoded(function, call.data[4:]), own))
            draft.replace_address(checksummed(instance.address), "$oracle")
            yield draft
    yield Draft(keys=instance.keys | {"address": checksummed(instance.address)})


def _is_a_sample(function: Entry) -> bool:
    """Whether a set-up call is an update.

    Those are dropped, so the audit sees the initial state.
    """
    return names.update_score(function) >= 3 and not any("address" in e for e in function.inputs)


def _seen(instance: Instance, *, writes: bool) -> list[DraftCall]:
    """The reads, or the calls that write, with the arguments that the client gave them."""
    abi = instance.subject.code.artifact.abi
    uses: dict[tuple[Entry, bytes | None], DraftCall] = {}
    wanted = names.updates_in_order(abi) if writes else names.reads_in_order(abi)
    for call in instance.calls:
        function = abi.called_by(call.data)
        if function in wanted and function and function.writes == writes:
            with suppress(DecodingError, OverflowError, UnicodeDecodeError):
                use = DraftCall(function, _decoded(function, call.data[4:]))
                if writes:
                    sender = checksummed(call.sender)
                    use.sender = None if sender == instance.keys.get("sender") else sender
                    _hand_it_the_price(use)
                else:
                    use.index = read_index(function)
                uses.setdefault((function, None if writes else call.data), use)
    for function in () if writes else (e for e in wanted if not e.inputs and not e.writes):
        uses.setdefault(
            (function, function.encode([])), DraftCall(function, index=read_index(function))
        )
    return sorted(uses.values(), key=lambda each: wanted.index(each.function))


def _hand_it_the_price(use: DraftCall) -> None:
    """Make a call's first wide number "$price", and each one that is named like a time "$time"."""
    wide = [
        e
        for e in guesses_in(use.args)
        if (integer_range(e.label.split()[0]) or range(0)).stop >= 2**32
    ]
    times = [e for e in wide if {"time", "timestamp", "at"} & {*names.words_of(e.label)}]
    for guess in times:
        guess.value = "$time"
    for guess in [each for each in wide if each not in times and "32" not in each.label][:1]:
        guess.value = PRICE


def _decoded(function: Entry, data: bytes) -> list[Any]:
    def marked(value: Any, kind: str, name: str) -> Any:
        if isinstance(value, list):
            return [
                marked(each, kind.partition("[")[0].strip("()").partition(",")[0], name)
                for each in value
            ]
        return Guess(value, label=f"{kind} {name}".strip())

    parameters = [each.name for each in function.parameters] or [""] * len(function.inputs)
    triples = zip(function.inputs, decode(function.inputs, data), parameters, strict=True)
    return [marked(written(parse(kind), value), kind, name) for kind, value, name in triples]


def _as_transaction(instance: Instance, read: DraftCall) -> Transaction | None:
    """The read as a transaction on the origin, or None if an argument refers to a mock input."""
    values = plain(read.args)
    if "$" in repr(values):
        return None
    data = read.function.encode(checked(read.function, values, (), "a read"))
    sender = bytes.fromhex(instance.keys.get("sender", ZERO)[2:])
    return Transaction(sender, instance.address, data)


def _on_real_contracts(instance: Instance, origin: Origin, read: DraftCall) -> list[Part]:
    call = _as_transaction(instance, read)
    return on_real_contracts(origin, call, value_place(read.function, read.index)) if call else []


def _follows_real_contracts(instance: Instance, origin: Origin, draft: Draft) -> bool:
    """Whether the value depends on real contracts, by more than calls about the contract itself.

    A vault that counts its own tokens is no oracle, but one that reads a pool is.
    """
    assert draft.read is not None
    call = _as_transaction(instance, draft.read)
    if call is None or not _on_real_contracts(instance, origin, draft.read):
        return False
    made = origin.trace(call.sender, instance.address, call.data).below()
    return any(
        not inner.is_delegated and not inner.data.endswith(instance.address) for inner in made
    )


def _reached(instance: Instance, origin: Origin, read: DraftCall) -> object | None:
    """A key that tells reads apart: the function, its address and id arguments, and what it calls.

    None if the read gives no value.
    """
    call = _as_transaction(instance, read)
    if call is None:
        return None
    trace = origin.trace(call.sender, instance.address, call.data)
    frames = [(inner.to, inner.data[:4]) for inner in trace.below()]
    has_value = value_place(read.function, read.index).value_in((trace.ok, trace.output))
    # The origin's chain lacks vm.mockCall's answers, so a read that needs one may fail there.
    if not has_value and not any(each.to == to for each in origin.mocked for to, _ in frames):
        return None
    assets = [e.value for e in guesses_in(read.args) if e.label.startswith(("address", "bytes32"))]
    return read.function, tuple(assets), frozenset(frames)
