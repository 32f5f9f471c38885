"""Changing a draft, one guess or call at a time, until one of its reads follows a price."""

import copy
import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import count
from typing import Any

from oracle_model.calls.arguments import address_in
from oracle_model.calls.functions import ORACLE
from oracle_model.calls.made_up import single_types
from oracle_model.drafting import names
from oracle_model.drafting.draft import (
    PRICE,
    Dependency,
    Draft,
    DraftCall,
    Subject,
    guesses_in,
    plain,
)
from oracle_model.drafting.following import (
    followers,
)
from oracle_model.drafting.guesses import (
    ZERO,
    arguments,
    blank,
    is_named,
    is_named_as_a_token,
    reads_with,
    update_with,
)
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.stubs import price_places, with_price_at
from oracle_model.drafting.trials import Trial
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Abi, Entry, checksummed, integer_range, selector
from oracle_model.toolchain.bytecode import constants

_MOST_TRIALS = 160
_TRIALS_FOR_A_BETTER_READ = 40
_MOST_READS, _MOST_UPDATES, _MOST_SETUPS, _DEEPEST_SETUP = 8, 4, 8, 4
_MOST_BUILT_IN = 8
_SURELY_A_SETTING = -5
_NEW_INPUT = "a new input"
_PROXY_FUNCTIONS = ("proxiableUUID", "upgradeTo", "upgradeToAndCall")


class NotDrafted(InputError):
    """No read was found that follows a price. `draft` is the one that came nearest."""

    def __init__(self, reason: str, draft: Draft, *, gave_a_value: bool = False) -> None:
        super().__init__(reason)
        self.draft, self.gave_a_value = draft, gave_a_value


def first_draft(learner: Learner, array_length: int = 1) -> Draft:
    """The starting draft, with an input for each address in the constructor or the bytecode."""
    subject, draft = learner.trials.subject, Draft()
    deployed = guessed_deployment(draft, subject, array_length)
    draft.args, draft.setup = deployed.args, deployed.setup
    if deployed.is_behind_a_proxy:
        draft.keys["proxy"] = True
    assets = sum(single_types(read).count("address") for read in reads_of(subject)[:1])
    for _ in range(min(assets, 2) - sum(map(is_named_as_a_token, draft.inputs))):
        draft.add_input("token", blank())
    return draft


def guessed_deployment(draft: Draft, subject: Subject, array_length: int = 1) -> Dependency:
    """Guesses for a contract's constructor and its initializer. The draft gains their inputs."""
    abi, guesses = subject.abi, partial(arguments, shares_tokens=False, length=array_length)
    deployed = Dependency(subject=subject, args=guesses(draft, abi.constructor))
    for function in filter(names.is_initializer, abi.functions):
        deployed.setup = [DraftCall(function, guesses(draft, function))]
    deployed.is_behind_a_proxy = any(
        function.name in _PROXY_FUNCTIONS for function in abi.functions
    )
    # Older compilers check for code before a call, so no trace would show a hard-coded address.
    built_in = filter(None, map(address_in, sorted(constants(subject.code.artifact.code))))
    # Text that is pushed in a word is padded with zeros.
    addresses = [checksummed(address) for address in built_in if any(address[10:])]
    known = [
        draft.table_of(id_).get(key) for id_ in draft.inputs for key in ("address", "answers_for")
    ]
    for address in addresses[:_MOST_BUILT_IN]:
        if address not in known:
            draft.add_input("", blank() | {"address": address})
    return deployed


def reads_of(subject: Subject) -> list[Entry]:
    """Its functions that give a number, the likeliest to give a price first."""
    entries = {name for names_ in subject.price_calls.values() for name in names_}
    return names.reads_in_order(subject.abi, entries)


class DraftSearch:
    def __init__(
        self,
        learner: Learner,
        seen: Sequence[DraftCall] = (),
        addresses: Sequence[str] = (),
        writes: Sequence[DraftCall] = (),
        only: Entry | None = None,
    ) -> None:
        """`seen` and `writes` are the reads and state-changing calls that the project made.

        `addresses` are candidates for a read's address arguments.
        """
        self._writes = {each.function: each for each in writes}
        self._learner, self._trials = learner, learner.trials
        self._seen, self._addresses = seen, addresses
        self._abi = self._trials.subject.code.artifact.abi
        self._is_a_further_read = only is not None
        self._functions = [only] if only else reads_of(self._trials.subject)
        if not self._functions:
            raise InputError(
                f"{self._abi.owner} has no function that returns a number, so it is no oracle"
            )

    def run(self, first: Draft, most_trials: int = _MOST_TRIALS) -> Draft:
        """Search best-first for a draft whose read follows a price, or raise NotDrafted."""
        order = count()
        queue: list[tuple[Any, int, Iterator[Draft]]] = [((0, 0), 0, iter([first]))]
        known: set[object] = set()
        best: Draft | None = None
        nearest: tuple[Any, Draft, Trial] | None = None
        left = most_trials
        while queue and left:
            if (draft := next(queue[0][2], None)) is None:
                heapq.heappop(queue)
                continue
            left -= 1
            try:
                trial = self._look(draft)
            except InputError as error:
                if draft is first:  # as for a bare ABI
                    first.read = next(iter(self.reads(first)), DraftCall(self._functions[0]))
                    raise NotDrafted(str(error), first) from None
                continue
            # A new set-up call that fails may need only another argument.
            progress = queue[0][0] if trial.failure and draft is not first else _progress(trial)
            if (ending := (_how_it_ended(draft, trial), progress)) in known:
                continue
            known.add(ending)
            if not trial.failure and (found := self._with_a_read(draft)):
                if best is None or self._rank(found) < self._rank(best):
                    best, left = found, min(left, _TRIALS_FOR_A_BETTER_READ)
                if not self._has_a_better_read(best, trial):
                    break
            if nearest is None or _progress(trial) < nearest[0]:
                nearest = _progress(trial), draft, trial
            heapq.heappush(queue, (progress, -next(order) - 1, self._variations(draft, trial)))
        if best is None:
            assert nearest is not None
            raise self._not_drafted(*nearest[1:])
        return best

    def reads(self, draft: Draft) -> list[DraftCall]:
        addresses = [*self._addresses, *_assets(draft)] or ["$sender"]
        views = [each for each in self._functions if not each.writes]
        uses = []
        for function in views[:_MOST_READS] or self._functions[:1]:
            seen = [each for each in self._seen if each.function == function]
            with suppress(InputError):
                uses += seen or [*reads_with(function, addresses), *_as_set_up(draft, function)]
        return uses

    def following(self, draft: Draft) -> Draft | None:
        """The draft, maybe with a price on a stub, if its read follows a price."""
        assert draft.read is not None
        return next((found for found, _ in self._followed(draft, [draft.read])), None)

    def _updates(self, draft: Draft) -> list[tuple[Entry, str | None]]:
        """The functions that may take a sample, each with the dependency that has it, if any."""
        abis: dict[str | None, Abi] = {None: self._abi}
        abis |= {f"${id_}": other.subject.abi for id_, other in draft.dependencies.items()}
        # One that takes an address is tried as set-up, unless it looks like an update.
        found = [
            (function, to)
            for to, abi in abis.items()
            for function in names.updates_in_order(abi)
            if names.update_score(function) > 0
            or "address" not in function.signature
            or self._may_push_an_assets_price(function)
        ]
        return sorted(found, key=lambda pair: -names.update_score(pair[0]))[:_MOST_UPDATES]

    def _may_push_an_assets_price(self, function: Entry) -> bool:
        takes_a_number = len(function.inputs) == 2 and bool(integer_range(function.inputs[1]))
        return takes_a_number and not self._trials.subject.price_calls

    def _update_with(self, draft: Draft, function: Entry, to: str | None) -> DraftCall:
        seen = None if to else self._writes.get(function)
        return copy.deepcopy(seen) or replace(update_with(draft, function), to=to)

    def _look(self, draft: Draft) -> Trial:
        while True:  # what is learned may give the reads other addresses to take
            reads = self.reads(draft)
            if not reads:
                raise InputError(f"no arguments could be made up for a read of {self._abi.owner}")
            trial = self._learner.learn(draft, reads)
            if [plain(e.args) for e in self.reads(draft)] == [plain(e.args) for e in reads]:
                return trial

    def _with_a_read(self, draft: Draft) -> Draft | None:
        """The draft with the likeliest read that follows a price, and any update it needs."""
        choices: list[tuple[Draft, list[int | None]]] = []
        for update in (None, *self._updates(draft)) if draft.update is None else (None,):
            tried, is_pushed = draft.copy(), False
            with suppress(InputError):
                if update:
                    tried.update = self._update_with(tried, *update)
                    is_pushed = PRICE in (each.value for each in guesses_in(tried.update.args))
                    if is_pushed and choices:
                        continue  # a read follows already, so this number is a setting and no price
                    self._look(tried)
                found = self._followed(tried)
                choices += [
                    pair for pair in found if not (is_pushed and self._is_a_setting(pair[0]))
                ]
        if not choices and draft.update is None:
            choices = self._read_by_writing(draft)
        if not choices:
            return self._reading_a_pool(draft)
        rank = min(self._rank(each) for each, _ in choices)
        (first, values), *others = (each for each in choices if self._rank(each[0]) == rank)
        # A value may follow its input by itself, and still need samples for its average.
        sampled = (e for e, own in others if first.update is None and own != values and all(own))
        return next(
            (e for e in sampled if e.update and names.update_score(e.update.function) > 0), first
        )

    def _is_a_setting(self, draft: Draft) -> bool:
        """Of a read that follows what it is handed. Running it cannot tell what the number is."""
        assert draft.read is not None
        score = names.read_score(draft.read.function)
        if self._trials.subject.price_calls:
            return score <= 0 or self._is_a_further_read
        return score < _SURELY_A_SETTING

    def _reading_a_pool(self, draft: Draft) -> Draft | None:
        """The draft with a read that gives a value, if a dependency has been paid into.

        Only trades move such a price, so no input can show that the read follows it.
        """
        setups = (call for other in draft.dependencies.values() for call in other.setup)
        if not any(call.to for call in setups):
            return None
        reads = self.reads(draft)
        for read, values in zip(reads, self._look(draft).values, strict=True):
            if values[-1]:
                return replace(draft.copy(), read=read)
        return None

    def _followed(
        self, draft: Draft, reads: Sequence[DraftCall] = ()
    ) -> list[tuple[Draft, list[int | None]]]:
        for tried, kept in _with_stub_prices(draft):
            for read, values in followers(self._trials, tried, reads or self.reads(tried)).items():
                return [(replace(kept.copy(), read=read), values)]
        return []

    def _read_by_writing(self, draft: Draft) -> list[tuple[Draft, list[int | None]]]:
        for function in [each for each in self._functions if each.writes][:2]:
            tried = draft.copy()
            with suppress(InputError):
                reads = reads_with(function, [*self._addresses, *tried.addresses])
                if reads := [*_as_set_up(tried, function), *reads][:1]:
                    self._learner.learn(tried, reads)
                    entries = self._trials.subject.price_calls.values()
                    is_likely = names.read_score(function) > 0 or (
                        any(function.name in leading for leading in entries)
                        and is_named("oracle", self._abi.owner)
                    )
                    if is_likely and (found := self._followed(tried, reads)):
                        return found
        return []

    def _rank(self, draft: Draft) -> int:
        assert draft.read is not None
        return self._functions.index(draft.read.function)

    def _has_a_better_read(self, best: Draft, trial: Trial) -> bool:
        """Whether a read named more like a price than `best`'s may work after more set-up."""
        assert best.read is not None
        own, earlier = names.read_score(best.read.function), self._functions[: self._rank(best)]
        if earlier and own <= 0 and not trial.values[0][-1]:
            return True
        return any(each.inputs and names.read_score(each) > max(own, 0) + 0.5 for each in earlier)

    def _variations(self, draft: Draft, trial: Trial) -> Iterator[Draft]:
        is_made_up = self._learner.origin is None
        has_initializer = any(names.is_initializer(each.function) for each in draft.setup)
        if trial.failure and has_initializer and is_made_up and not draft.keys.get("proxy"):
            other = draft.copy()
            other.keys["proxy"] = True
            yield other
        for id_, dependency in draft.dependencies.items():
            if trial.failure and dependency.setup and not dependency.is_behind_a_proxy:
                other = draft.copy()
                other.dependencies[id_].is_behind_a_proxy = True
                yield other
        if not trial.failure and is_made_up:
            yield from self._with_more_setup(draft)
        if not trial.failure and draft.update is None:
            for function, to in self._updates(draft):
                if names.update_score(function) > 0:
                    with suppress(InputError):
                        other = draft.copy()
                        other.update = self._update_with(other, function, to)
                        yield other
        yield from other_guesses(draft, trial)

    def _with_more_setup(self, draft: Draft) -> Iterator[Draft]:
        """Drafts with one more set-up call. Dependencies of one contract all get the same."""
        alike: dict[str, list[str]] = {}
        for id_, dependency in draft.dependencies.items():
            alike.setdefault(dependency.subject.abi.owner, []).append(id_)
        for ids in (*alike.values(), [ORACLE]):
            first = draft.dependencies.get(ids[0])
            if sum(not call.to for call in (first or draft).setup) >= _DEEPEST_SETUP:
                continue
            abi = first.subject.abi if first else self._abi
            for function in names.setups_in_order(abi)[:_MOST_SETUPS]:
                with suppress(InputError):
                    yield _with_setup(draft, ids, function)

    def _not_drafted(self, draft: Draft, trial: Trial) -> NotDrafted:
        describe, read = trial.target.describe_revert, self.reads(draft)[0]
        draft.read = read
        if trial.failure:
            return NotDrafted(f"{trial.failure[0]} reverts: {describe(trial.failure[1][1])}", draft)
        ok, data = trial.reads[-1][0]
        if not ok:
            reason = describe(data)
            if not data and any(each.to == bytes(20) for each in trial.calls):
                reason = "it calls address 0"
            return NotDrafted(f"{read.function.signature} always reverts: {reason}", draft)
        if not trial.values[0][-1]:
            return NotDrafted(f"{read.function.signature} gives no value above 0", draft)
        return NotDrafted("none of its reads was seen to follow a price", draft, gave_a_value=True)


def _assets(draft: Draft) -> list[str]:
    """The addresses that a read may be asked about, the likeliest first."""
    handed = {
        each.value
        for each in guesses_in([draft.args, *(e.args for e in draft.setup)])
        if each.is_address
    }
    found = [each for each in draft.addresses if each.endswith((".base", ".quote", ".asset"))]
    if "token" in draft.inputs:
        is_a_share = draft.table_of("token")["kind"] != "stub"  # of a pool or a vault
        found.insert(0 if is_a_share else len(found), "$token")
    found += ["$token2"] if "$token2" not in handed else []
    found += [each for each in draft.addresses if each in handed and is_named_as_a_token(each)]
    if len(found) < 2 and "token" not in draft.inputs:
        uncalled = (f"${each}" for each in draft.inputs if draft.table_of(each) == blank())
        found += [each for each in uncalled if each in handed]
    if len(found) < 3:  # an adapter for one pair may have its assets built in
        found += [f"${each}" for each in draft.inputs if "address" in draft.table_of(each)]
    found = list(dict.fromkeys(found))
    return [address for address in found if address in draft.addresses]


def _as_set_up(draft: Draft, function: Entry) -> list[DraftCall]:
    """The read with the first addresses of the last set-up call, which may be a mapping's keys."""
    count = single_types(function).count("address")
    for call in reversed(draft.setup):
        given = [guess.value for guess in guesses_in(call.args) if guess.is_address][:count]
        if count and len(set(given)) == count and not set(given) <= set(_assets(draft)):
            return reads_with(function, given)[:1]
    return []


def _with_setup(draft: Draft, ids: Sequence[str], function: Entry) -> Draft:
    """The draft with one more set-up call on each of these contracts.

    If the update is signed, the call's addresses are the signer.
    """
    other = draft.copy()
    parts = {guess.value for guess in guesses_in(draft.update.args if draft.update else [])}
    for id_ in ids:
        call = DraftCall(function, arguments(other, function))
        (other.dependencies.get(id_) or other).setup.append(call)
        for guess in guesses_in(call.args):
            if guess.is_address and parts & {"$v", "$signature"}:
                guess.value = "$signer"
    return other


def _with_stub_prices(draft: Draft) -> Iterator[tuple[Draft, Draft]]:
    """The draft as it is, with each number of a stub or a mock as its price, and with all of those.

    With each comes the draft to keep if it works. One stub's price is best chosen when finishing.
    """
    yield draft, draft
    for id_ in draft.of_kind("answer"):
        for table in draft.inputs[id_].others:
            other = draft.copy()
            other.inputs[id_].value = copy.deepcopy(table)
            yield other, draft
    stubs = [id_ for id_ in draft.inputs if price_places(draft, id_)]
    for id_ in stubs:
        for place in price_places(draft, id_)[:4]:
            yield with_price_at(draft, id_, place), draft
    if len(stubs) > 1:  # a median or a quorum ignores one source
        for id_ in stubs:
            draft = with_price_at(draft, id_, price_places(draft, id_)[0])
        yield draft, draft


def other_guesses(draft: Draft, trial: Trial | None = None) -> Iterator[Draft]:
    """Drafts with one guess changed: every guess's second choice, then every third, and so on."""
    guesses = sorted(draft.guesses, key=lambda guess: not isinstance(guess.value, dict))
    failed = [
        call
        for call in draft.uses
        if trial and trial.failure and call.function.signature in trial.failure[0]
    ]
    if failed:
        guesses = [*guesses_in([failed[-1].args, *draft.inputs.values()])]
    parts = [each for each in draft.addresses if "." in each]
    tokens = [each for each in draft.addresses if is_named_as_a_token(each) and "." not in each]
    options = [
        [
            e
            for e in (
                *parts,
                _NEW_INPUT if each.value == "$sender" else "$sender",
                ZERO,
                *tokens[:2],
                "$signer",
            )
            if e != each.value
        ]
        if each.is_address
        else [other for other in each.others if other != PRICE]
        for each in guesses
    ]
    for rank in range(max(map(len, options), default=0)):
        for guess, own in zip(guesses, options, strict=True):
            if rank < len(own):
                other = draft.copy()
                changed = other.guesses[draft.guesses.index(guess)]
                changed.value = own[rank]
                if changed.value == _NEW_INPUT:
                    changed.value = f"${other.add_input('', blank())}"
                yield other


def _how_it_ended(draft: Draft, trial: Trial) -> object:
    """A key for the trial's outcome, so that drafts which end alike are varied only once."""
    if trial.failure:
        return trial.failure[0], _reason(trial.failure[1][1])
    reads = frozenset((ok, any(data) if ok else _reason(data)) for ok, data in trial.reads[-1][:14])
    updates = [(ok, b"" if ok else _reason(data)) for ok, data in trial.updates[-1:]]
    return reads, tuple(updates), draft.update and draft.update.function


def _reason(revert: bytes) -> bytes:
    """The revert data of an Error(string), or only the selector of any other error."""
    return revert if revert.startswith(selector("Error(string)")) else revert[:4]


def _progress(trial: Trial) -> tuple[int, int]:
    """A sort key that is lower the further the trial got."""
    if trial.failure:
        return 0, 0
    placed, start = trial.deployment.setup.placed, trial.deployment.start
    made = (call for call in trial.calls if call.time > start and call.sender not in placed)
    # To ask one more contract for the same thing is progress too, even if it is not there yet.
    calls = {(call.to, call.data[:4]) for call in made if call.ok}
    return -1, -len(calls) - sum(ok for ok, _ in trial.updates[-1:])
