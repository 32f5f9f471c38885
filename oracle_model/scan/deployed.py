"""Finding and auditing the oracles in a contract where it stands: in a world, or on a fork."""

import copy
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError
from eth_abi.grammar import parse

from oracle_model.calls.arguments import LAST_PRECOMPILE, checked
from oracle_model.chain.calls import Transaction, from_hex
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.chain.worlds import SeenCall
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, Guess, Subject, guesses_in, plain
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.guesses import ZERO, is_named, read_index, reads_with, written
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.origin import Origin
from oracle_model.drafting.search import DraftSearch, NotDrafted, reads_of
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.findings.call_sites import Fetch
from oracle_model.scan.candidates import OF_PRICES, keeps_another_rate
from oracle_model.scan.examining import examine
from oracle_model.scan.formula import on_real_contracts
from oracle_model.scan.likeness import Reached, reached_by
from oracle_model.scan.results import Oracle, Scan, Skipped
from oracle_model.toolchain.abi import Entry, checksummed, integer_range

_MOST_READS_OF_ONE = 8
_MOST_ALIKE = 4
"""Of the assets whose reads run alike, so many get an audit each. Those stand for the rest."""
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


@dataclass
class Audited:
    """What has been audited of one contract, in all of its deployments so far."""

    first: DraftCall | None = None
    functions: set[Entry] = field(default_factory=set)
    by_likeness: dict[object, list[Oracle]] = field(default_factory=dict)
    fetches: set[Fetch] = field(default_factory=set)

    def add(self, oracle: Oracle, read: DraftCall, reached: Reached | None) -> None:
        self.first = self.first or read
        self.functions.add(read.function)
        self.fetches |= oracle.fetches
        if reached:
            self.by_likeness.setdefault(reached.likeness, []).append(oracle)

    def is_worth_a_try(self, read: DraftCall, reached: Reached, subject: Subject) -> bool:
        """Whether it was audited with other arguments, is named as a price, or is not covered."""
        left = subject.price_calls.keys() - {fetch.selector for fetch in self.fetches}
        return (
            read.function in self.functions
            or names.read_score(read.function) > 0
            or bool(left & reached.selectors)
            or subject.needs_an_audit(read.function, self.functions)
        )


def oracles_in(instance: Instance, origin: Origin, audited: Audited) -> Iterator[Scan]:
    """Audit an oracle for each function that gives a price, and each asset.

    A read that runs just as one in an earlier deployment did is left out. Raises InputError if no
    oracle is found.
    """
    subject, seen = instance.subject, _seen(instance, writes=False)
    instance, earlier = _with_a_reader(instance, origin, seen), set(audited.by_likeness)
    reach = partial(_reached, instance, origin)
    with open_anvil(instance.fork) as chain:
        learner, done, count = Learner(Trials(chain, subject), origin), set(), 0
        reads = [*seen, *_other_reads(instance, audited.first, seen)]
        first = audited.first
        if first is None or not any(
            reach(read) for read in reads if read.function == first.function
        ):
            oracle, first = _examined(instance, learner, seen)
            audited.add(oracle, first, reach(first))
            done.add(reach(first))
            yield Scan([oracle])
            reads = [*seen, *_other_reads(instance, first, seen)]
        for read in reads:
            own = reach(read)
            if (
                own is None
                or own in done
                or own.likeness in earlier
                or not audited.is_worth_a_try(read, own, subject)
            ):
                continue
            done.add(own)
            words, alike = _words(read, origin), audited.by_likeness.get(own.likeness, [])
            if len(alike) >= _MOST_ALIKE:
                yield Scan([alike[0].standing_for(words)])
            elif count >= _MOST_READS_OF_ONE:
                reason = "it has too many reads; copy a target for this one"
                yield Scan(skipped=[Skipped(f"{subject.abi.owner}.{words}", reason)])
            else:
                try:
                    oracle, _ = _examined(instance, learner, [read], only=read.function)
                except InputError as error:
                    is_a_constant = isinstance(error, NotDrafted) and error.gave_a_value
                    if own.has_a_value and not is_a_constant:
                        yield Scan(skipped=[Skipped(f"{subject.abi.owner}.{words}", str(error))])
                else:
                    count += not alike
                    audited.add(oracle, read, own)
                    yield Scan([oracle])


def _words(read: DraftCall, origin: Origin) -> str:
    def text(value: object) -> str:
        is_an_address = isinstance(value, str) and len(value) == len(ZERO) and origin.world
        name = (
            origin.world.name_of(from_hex(str(value))) if is_an_address and origin.world else None
        )
        return name or str(value)

    return f"{read.function.name}({', '.join(map(text, plain(read.args)))})"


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
    instance: Instance, first: DraftCall | None, seen: Sequence[DraftCall]
) -> Iterator[DraftCall]:
    """A call of each read for each known token, and then others with made-up arguments.

    The tests may ask about only some assets, flags and amounts, or about none.
    """
    for read in (first, *seen):
        yield from read.with_other_switches() if read else ()
    views = [read for read in reads_of(instance.subject) if not read.writes]
    for function in (view for view in views if "address" in view.inputs):
        known = [read for read in (first, *seen) if read and read.function == function]
        with suppress(InputError):
            for read in known[:1] or reads_with(function, [ZERO])[:1]:
                for token in instance.tokens:
                    other = copy.deepcopy(read)
                    other.args[function.inputs.index("address")].value = checksummed(token)
                    yield other
    entries = {name for leading in instance.subject.price_calls.values() for name in leading}
    for function in (view for view in views if view.inputs and view.name in entries):
        with suppress(InputError):
            made_up = reads_with(function, _addresses(instance))
            yield from made_up
            yield from (other for read in made_up[:1] for other in read.with_other_switches())


def _addresses(instance: Instance) -> list[str]:
    return [checksummed(token) for token in instance.tokens[:_MOST_ADDRESSES]]


def _examined(
    instance: Instance, learner: Learner, reads: Sequence[DraftCall], only: Entry | None = None
) -> tuple[Oracle, DraftCall]:
    """Find the inputs of one read and audit it. Returns the oracle with that read."""
    search = DraftSearch(learner, reads, _addresses(instance), _seen(instance, writes=True), only)
    try:
        draft = search.run(Draft(keys=instance.keys | {"address": checksummed(instance.address)}))
    except NotDrafted as error:
        draft = error.draft
        if not error.gave_a_value or not _follows_real_contracts(instance, learner, draft):
            raise
    read = draft.copy().read
    assert read is not None
    draft = finished(learner, draft)
    if _only_consumes(instance.subject, draft):
        raise NotDrafted(
            "it only uses the prices of the project's oracles", draft, gave_a_value=True
        )
    if keeps_another_rate(instance.subject.abi.owner, draft):
        raise NotDrafted("it keeps a rate that is no price", draft, gave_a_value=True)
    oracle = examine(
        learner.trials,
        draft,
        stem=instance.subject.abi.owner,
        found_in=instance.found_in,
        fork=instance.fork,
    )
    return oracle, read


def _only_consumes(subject: Subject, draft: Draft) -> bool:
    """Whether all its prices come from mocks of the project's contracts, as a market's may."""
    assert draft.read is not None
    is_named_so = (
        is_named(OF_PRICES, subject.abi.owner) and names.read_score(draft.read.function) > 0
    )
    tables = [draft.table_of(id_) for id_ in draft.inputs]
    return bool(tables) and all(table.get("positive") for table in tables) and not is_named_so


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


def _follows_real_contracts(instance: Instance, learner: Learner, draft: Draft) -> bool:
    """Whether the value is a price that comes from real contracts.

    What only grows with balances is an amount, and a vault that counts its own tokens is no oracle.
    """
    origin = learner.origin
    assert draft.read is not None and origin is not None
    call, parts = _as_transaction(instance, draft.read), on_real_contracts(learner.trials, draft)
    if call is None or all(part.power > 0 and part.name.endswith(_HOLDINGS) for part in parts):
        return False
    made = origin.trace(call.sender, instance.address, call.data).below()
    return any(
        not inner.is_delegated and not inner.data.endswith(instance.address) for inner in made
    )


def _reached(instance: Instance, origin: Origin, read: DraftCall) -> Reached | None:
    call = _as_transaction(instance, read)
    return reached_by(origin, call, read) if call else None
