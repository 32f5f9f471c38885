"""Changing a draft, one guess or call at a time, until one of its reads follows a price."""

import copy
import heapq
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import count
from typing import Any

from oracle_model.calls.arguments import address_in
from oracle_model.drafting import names
from oracle_model.drafting.draft import PRICE, Draft, DraftCall, guesses_in, plain
from oracle_model.drafting.following import (
    followers,
)
from oracle_model.drafting.guesses import (
    ZERO,
    arguments,
    blank,
    is_named_as_a_token,
    reads_with,
    update_with,
)
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.stubs import price_places, with_price_at
from oracle_model.drafting.trials import Trial
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, checksummed, selector
from oracle_model.toolchain.bytecode import constants

_MOST_TRIALS = 160
_TRIALS_FOR_A_BETTER_READ = 40
_MOST_READS, _MOST_UPDATES, _MOST_SETUPS, _DEEPEST_SETUP = 8, 4, 8, 4
_MOST_BUILT_IN = 8
_NEW_INPUT = "a new input"
_PROXY_FUNCTIONS = ("proxiableUUID", "upgradeTo", "upgradeToAndCall")


class NotDrafted(InputError):
    """No read was found that follows a price. `draft` is the one that came nearest."""

    def __init__(self, reason: str, draft: Draft, *, gave_a_value: bool = False) -> None:
        super().__init__(reason)
        self.draft, self.gave_a_value = draft, gave_a_value


def first_draft(learner: Learner) -> Draft:
    """The starting draft, with an input for each address in the constructor or the bytecode."""
    artifact, draft = learner.trials.subject.code.artifact, Draft()
    draft.args = arguments(draft, artifact.abi.constructor, shares_tokens=False)
    for function in filter(names.is_initializer, artifact.abi.functions):
        draft.setup = [DraftCall(function, arguments(draft, function, shares_tokens=False))]
    if any(each.name in _PROXY_FUNCTIONS for each in artifact.abi.functions):
        draft.keys["proxy"] = True
    reads = names.reads_in_order(artifact.abi)[:1]
    if any("address" in e.inputs for e in reads) and not any(
        map(is_named_as_a_token, draft.inputs)
    ):
        draft.add_input("token", blank())
    # Older compilers check for code before a call, so no trace would show a hard-coded address.
    built_in = filter(None, map(address_in, sorted(constants(artifact.code))))
    # Text that is pushed in a word is padded with zeros.
    for address in [address for address in built_in if any(address[10:])][:_MOST_BUILT_IN]:
        draft.add_input("feed", blank() | {"address": checksummed(address)})
    return draft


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
        self._functions = [only] if only else names.reads_in_order(self._abi)
        # A function that takes an address and is not named like an update is tried as set-up.
        self._updates = [
            each
            for each in names.updates_in_order(self._abi)
            if names.update_score(each) > 0 or "address" not in each.signature
        ][:_MOST_UPDATES]
        if not self._functions:
            raise InputError(
                f"{self._abi.owner} has no function that returns a number, so it is no oracle"
            )

    def run(self, first: Draft) -> Draft:
        """Search best-first for a draft whose read follows a price, or raise NotDrafted."""
        order = count()
        queue: list[tuple[Any, int, Iterator[Draft]]] = [((0, 0), 0, iter([first]))]
        known: set[object] = set()
        best: Draft | None = None
        nearest: tuple[Any, Draft, Trial] | None = None
        left = _MOST_TRIALS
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
            if (ending := _how_it_ended(draft, trial)) in known:
                continue
            known.add(ending)
            if not trial.failure and (found := self._with_a_read(draft)):
                if best is None or self._rank(found) < self._rank(best):
                    best, left = found, min(left, _TRIALS_FOR_A_BETTER_READ)
                if not self._has_a_better_read(best, trial):
                    break
            # A new set-up call that fails may need only another argument.
            progress = queue[0][0] if trial.failure and draft is not first else _progress(trial)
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
                uses += seen or reads_with(function, addresses)
        return uses

    def _update_with(self, draft: Draft, function: Entry) -> DraftCall:
        return copy.deepcopy(self._writes.get(function)) or update_with(draft, function)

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
        for update in (None, *self._updates) if draft.update is None else (None,):
            tried = draft.copy()
            with suppress(InputError):
                if update:
                    tried.update = self._update_with(tried, update)
                    is_pushed = PRICE in (each.value for each in guesses_in(tried.update.args))
                    if is_pushed and choices:
                        continue  # a read follows already, so this number is a setting and no price
                    self._look(tried)
                choices += self._followed(tried)
        if not choices and draft.update is None:
            choices = self._read_by_writing(draft)
        if not choices:
            return None
        rank = min(self._rank(each) for each, _ in choices)
        (first, values), *others = (each for each in choices if self._rank(each[0]) == rank)
        # A value may follow its input by itself, and still need samples for its average.
        sampled = (e for e, own in others if first.update is None and own != values and all(own))
        return next(
            (e for e in sampled if e.update and names.update_score(e.update.function) > 0), first
        )

    def _followed(
        self, draft: Draft, reads: Sequence[DraftCall] = ()
    ) -> list[tuple[Draft, list[int | None]]]:
        for tried in _with_stub_prices(draft):
            for read, values in followers(self._trials, tried, reads or self.reads(tried)).items():
                found = draft.copy()
                found.read = read
                return [(found, values)]
        return []

    def _read_by_writing(self, draft: Draft) -> list[tuple[Draft, list[int | None]]]:
        for function in [each for each in self._functions if each.writes][:2]:
            tried = draft.copy()
            with suppress(InputError):
                if reads := reads_with(function, [*self._addresses, *tried.addresses])[:1]:
                    self._learner.learn(tried, reads)
                    if names.read_score(function) > 0 and (found := self._followed(tried, reads)):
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
        if not trial.failure and len(draft.setup) < _DEEPEST_SETUP and is_made_up:
            for function in names.setups_in_order(self._abi)[:_MOST_SETUPS]:
                with suppress(InputError):
                    yield _with_setup(draft, function)
        if not trial.failure and draft.update is None:
            for function in (each for each in self._updates if names.update_score(each) > 0):
                with suppress(InputError):
                    other = draft.copy()
                    other.update = self._update_with(other, function)
                    yield other
        yield from _other_guesses(draft, trial)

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
    found += [each for each in draft.addresses if each in handed and is_named_as_a_token(each)]
    if len(found) < 2 and "token" not in draft.inputs:
        uncalled = (f"${each}" for each in draft.inputs if draft.table_of(each) == blank())
        found += [each for each in uncalled if each in handed]
    if len(found) < 3:  # an adapter for one pair may have its assets built in
        found += [f"${each}" for each in draft.inputs if "address" in draft.table_of(each)]
    return list(dict.fromkeys(found))


def _with_setup(draft: Draft, function: Entry) -> Draft:
    """The draft with one more set-up call.

    If the update is signed, its addresses are the signer.
    """
    other = draft.copy()
    other.setup.append(DraftCall(function, arguments(other, function)))
    parts = {each.value for each in guesses_in(draft.update.args if draft.update else [])}
    for guess in guesses_in(other.setup[-1].args) if parts & {"$v", "$signature"} else ():
        guess.value = "$signer" if guess.is_address else guess.value
    return other


def _with_stub_prices(draft: Draft) -> Iterator[Draft]:
    """The draft as it is, and then with each number of a stub as that stub's price."""
    yield draft
    for id_ in draft.inputs:
        for place in price_places(draft, id_)[:4]:
            yield with_price_at(draft, id_, place)


def _other_guesses(draft: Draft, trial: Trial) -> Iterator[Draft]:
    """Drafts with one guess changed: every guess's second choice, then every third, and so on."""
    guesses = draft.guesses
    if trial.failure and draft.setup and draft.setup[-1].function.signature in trial.failure[0]:
        guesses = [*guesses_in([draft.setup[-1].args, *draft.inputs.values()])]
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
                    changed.value = f"${other.add_input('source', blank())}"
                yield other


def _how_it_ended(draft: Draft, trial: Trial) -> object:
    """A key for the trial's outcome, so that drafts which end alike are varied only once."""
    if trial.failure:
        return trial.failure[0], _reason(trial.failure[1][1])
    reads = frozenset((ok, any(data) if ok else _reason(data)) for ok, data in trial.reads[-1][:14])
    updates = [(ok, b"" if ok else _reason(data)) for ok, data in trial.updates[-1:]]
    return reads, tuple(updates), draft.update and draft.update.function, _progress(trial)


def _reason(revert: bytes) -> bytes:
    """The revert data of an Error(string), or only the selector of any other error."""
    return revert if revert.startswith(selector("Error(string)")) else revert[:4]


def _progress(trial: Trial) -> tuple[int, int]:
    """A sort key that is lower the further the trial got."""
    if trial.failure:
        return 0, 0
    placed, start = trial.deployment.setup.placed, trial.deployment.start
    calls = {e.data[:4] for e in trial.calls if e.ok and e.time > start and e.sender not in placed}
    return -1, -len(calls) - sum(ok for ok, _ in trial.updates[-1:])
