"""Finding and auditing the oracles in a contract where it stands: in a world, or on a fork."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import parse

from oracle_model.calls.arguments import LAST_PRECOMPILE, checked
from oracle_model.calls.functions import value_place
from oracle_model.chain.calls import Transaction, from_hex
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, Guess, Subject, guesses_in, plain
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.guesses import ZERO, read_index, reads_with, written
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.origin import Origin, SeenCall
from oracle_model.drafting.search import DraftSearch, NotDrafted, reads_of
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import PRICE_SELECTORS
from oracle_model.scan.examining import examine
from oracle_model.scan.formula import on_real_contracts
from oracle_model.scan.results import Oracle, Part, Scan, Skipped
from oracle_model.toolchain.abi import Entry, checksummed, integer_range

_MOST_READS_OF_ONE = 8
_MOST_ADDRESSES = 6
_HOLDINGS = (".balanceOf()", ".allowance()", ".totalSupply()")


@dataclass(frozen=True, kw_only=True)
class Instance:
    subject: Subject
    address: bytes
    found_in: str
    keys: dict[str, Any] = field(default_factory=dict)
    """Further keys for [contract]."""
    calls: Sequence[SeenCall] = ()
    """The calls that the project's tests and scripts made to the contract."""
    tokens: Sequence[bytes] = ()
    """Addresses to try as a read's argument, if no recorded call shows which it takes."""
    fork: Fork | None = None


def oracles_in(instance: Instance, origin: Origin) -> Iterator[Scan]:
    """Audit an oracle for each function that gives a price, and each asset.

    Raises InputError if there is none.
    """
    subject, seen = instance.subject, _seen(instance, writes=False)
    instance = _with_a_reader(instance, origin, seen)
    with open_anvil(instance.fork) as chain:
        learner = Learner(Trials(chain, subject), origin)
        oracle, first = _examined(instance, learner, seen)
        yield Scan([oracle])
        count, done = 1, {_reached(instance, origin, first)}
        called = {fetch.selector for fetch in oracle.fetches}
        for read in (*seen, *_other_reads(instance, first, seen)):
            own = _reached(instance, origin, read)
            if own is None or own in done:
                continue
            is_new = any(
                wanted in subject.price_calls and wanted not in called for _, wanted in own.calls
            )
            if not (
                is_new or read.function == first.function or names.read_score(read.function) > 0
            ):
                continue
            done.add(own)
            words = (
                f"{subject.abi.owner}.{read.function.name}({', '.join(map(str, plain(read.args)))})"
            )
            if count >= _MOST_READS_OF_ONE:
                yield Scan(
                    skipped=[Skipped(words, "it has too many reads; copy a target for this one")]
                )
                continue
            try:
                oracle, _ = _examined(instance, learner, [read], only=read.function)
            except InputError as error:
                is_a_constant = isinstance(error, NotDrafted) and error.gave_a_value
                if own.has_a_value and not is_a_constant:
                    yield Scan(skipped=[Skipped(words, str(error))])
            else:
                count += 1
                called |= {fetch.selector for fetch in oracle.fetches}
                yield Scan([oracle])


def _with_a_reader(instance: Instance, origin: Origin, seen: Sequence[DraftCall]) -> Instance:
    """The instance with the first sender that its reads answer, as some serve only a list."""
    senders = [instance.keys.get("sender"), *(checksummed(call.sender) for call in instance.calls)]
    for sender in dict.fromkeys(filter(None, senders)):
        other = replace(instance, keys=instance.keys | {"sender": sender})
        is_an_account = (
            not origin.chain.code(from_hex(sender)) and int(sender, 16) > LAST_PRECOMPILE
        )
        reached = (_reached(other, origin, read) for read in seen[:1])
        if is_an_account and any(own and own.has_a_value for own in reached):
            return other
    return instance


def _other_reads(
    instance: Instance, first: DraftCall, seen: Sequence[DraftCall]
) -> Iterator[DraftCall]:
    """A call of each read for each known token, and then others with made-up arguments.

    The tests may ask about only some assets and amounts, or about none.
    """
    views = [read for read in reads_of(instance.subject) if not read.writes]
    for function in (view for view in views if "address" in view.inputs):
        known = [read for read in (first, *seen) if read.function == function]
        with suppress(InputError):
            for read in known[:1] or reads_with(function, [ZERO])[:1]:
                for token in instance.tokens:
                    other = copy.deepcopy(read)
                    other.args[function.inputs.index("address")].value = checksummed(token)
                    yield other
    entries = {name for leading in instance.subject.price_calls.values() for name in leading}
    for function in (view for view in views if view.inputs and view.name in entries):
        with suppress(InputError):
            yield from reads_with(function, _addresses(instance))


def _addresses(instance: Instance) -> list[str]:
    return [checksummed(token) for token in instance.tokens[:_MOST_ADDRESSES]]


def _examined(
    instance: Instance, learner: Learner, reads: Sequence[DraftCall], only: Entry | None = None
) -> tuple[Oracle, DraftCall]:
    """Find the inputs of one read and audit it. Returns the oracle with that read."""
    origin = learner.origin
    assert origin is not None
    search = DraftSearch(learner, reads, _addresses(instance), _seen(instance, writes=True), only)
    try:
        draft = search.run(Draft(keys=instance.keys | {"address": checksummed(instance.address)}))
    except NotDrafted as error:
        draft = error.draft
        if not error.gave_a_value or not _follows_real_contracts(instance, origin, draft):
            raise
    read = draft.copy().read
    assert read is not None
    draft = finished(learner, draft)
    oracle = examine(
        learner.trials,
        draft,
        stem=instance.subject.abi.owner,
        found_in=instance.found_in,
        real=_on_real_contracts(instance, origin, draft),
        fork=instance.fork,
    )
    return oracle, read


def _seen(instance: Instance, *, writes: bool) -> list[DraftCall]:
    """The reads, or the calls that write, with the arguments that the client gave them."""
    abi = instance.subject.code.artifact.abi
    uses: dict[tuple[Entry, bytes | None], DraftCall] = {}
    wanted = names.updates_in_order(abi) if writes else reads_of(instance.subject)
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
        return Guess(value, label=f"{kind} {name}".strip(), is_recorded=True)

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


def _on_real_contracts(instance: Instance, origin: Origin, draft: Draft) -> list[Part]:
    read = draft.read
    assert read is not None
    call = _as_transaction(instance, read)
    places = (
        draft.table_of(id_).get(key, "")
        for id_ in draft.inputs
        for key in ("address", "answers_for")
    )
    inputs = [from_hex(place) for place in places if place.startswith("0x")]
    return (
        on_real_contracts(origin, call, value_place(read.function, read.index), inputs)
        if call
        else []
    )


def _follows_real_contracts(instance: Instance, origin: Origin, draft: Draft) -> bool:
    """Whether the value is a price that comes from real contracts.

    What only grows with balances is an amount, and a vault that counts its own tokens is no oracle.
    """
    assert draft.read is not None
    call, parts = _as_transaction(instance, draft.read), _on_real_contracts(instance, origin, draft)
    if call is None or all(part.power > 0 and part.name.endswith(_HOLDINGS) for part in parts):
        return False
    made = origin.trace(call.sender, instance.address, call.data).below()
    return any(
        not inner.is_delegated and not inner.data.endswith(instance.address) for inner in made
    )


class _Reached(NamedTuple):
    """What tells two reads apart."""

    function: Entry
    assets: tuple[str, ...]
    calls: frozenset[tuple[bytes, bytes]]
    """The address and the selector of each that it makes."""
    has_a_value: bool


def _reached(instance: Instance, origin: Origin, read: DraftCall) -> _Reached | None:
    """None if the read gives no value, and no mock that lacks a price can be the cause."""
    call = _as_transaction(instance, read)
    if call is None:
        return None
    trace = origin.trace(call.sender, instance.address, call.data)
    calls = frozenset((inner.to, inner.data[:4]) for inner in trace.below())
    has_a_value = bool(value_place(read.function, read.index).value_in((trace.ok, trace.output)))
    if not has_a_value and not any(
        origin.is_mock(to) and wanted in PRICE_SELECTORS for to, wanted in calls
    ):
        return None
    assets = (
        guess.value
        for guess in guesses_in(read.args)
        if guess.label.startswith(("address", "bytes32"))
    )
    return _Reached(read.function, tuple(assets), calls, has_a_value)
