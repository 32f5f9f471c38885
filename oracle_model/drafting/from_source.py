"""Drafting a contract that nothing has deployed."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice

from oracle_model.drafting.draft import Draft
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.names import is_initializer, read_score
from oracle_model.drafting.own_contracts import with_own_contracts
from oracle_model.drafting.search import DraftSearch, NotDrafted, first_draft, other_guesses
from oracle_model.drafting.trades import with_trades
from oracle_model.errors import InputError

_MOST_OTHER_READS, _MOST_OTHER_GUESSES, _TRIALS_OF_ANOTHER_READ = 40, 30, 12
_LONGER_ARRAYS, _TRIALS_WITH_LONGER_ARRAYS = (2, 3), 30
"""A pool has two coins or more, and a median three sources."""


def stubbed_draft(learner: Learner) -> Draft:
    """A draft on made-up inputs. Raises NotDrafted if no read follows a price."""
    try:
        return DraftSearch(learner).run(first_draft(learner))
    except NotDrafted as error:
        if pool := with_trades(learner.trials, error.draft):
            return pool
        abi = learner.trials.subject.abi
        takers = (abi.constructor, *filter(is_initializer, abi.functions))
        if any("[]" in function.signature for function in takers):
            for length in _LONGER_ARRAYS:
                with suppress(NotDrafted):
                    first = first_draft(learner, length)
                    return DraftSearch(learner).run(first, _TRIALS_WITH_LONGER_ARRAYS)
        raise


def completed(learner: Learner, draft: Draft) -> Draft:
    """The draft with the project's own contracts, and with all that `finished` finds."""
    if draft.of_kind("observed"):
        return draft
    return finished(learner, with_own_contracts(learner, draft))


def with_other_reads(learner: Learner, draft: Draft) -> Iterator[Draft]:
    """A draft for each further read that is named as a price, or that the first does not cover."""
    assert draft.read is not None
    for switched in draft.read.with_other_switches():
        with suppress(InputError):
            other = replace(draft.copy(), read=switched)
            learner.learn(other, [switched])
            if followed := DraftSearch(learner).following(other):
                yield completed(learner, followed)
    search, taken = DraftSearch(learner), {draft.read.function}
    unreached = _left_by(learner, draft, set(learner.trials.subject.price_calls))
    candidates = [
        replace(draft.copy(), read=read) for read in search.reads(draft)[:_MOST_OTHER_READS]
    ]
    for other in chain(candidates, islice(other_guesses(draft), _MOST_OTHER_GUESSES)):
        read = other.read
        assert read is not None
        is_wanted = read.function not in taken and (
            read_score(read.function) > 0
            or learner.trials.subject.needs_an_audit(read.function, taken)
        )
        entries = (learner.trials.subject.price_calls[call] for call in unreached)
        if not is_wanted and not any(read.function.name in names for names in entries):
            continue
        other.keys.pop("valid_index", None)
        with suppress(InputError):
            left = _left_by(learner, other, unreached)
            found: Draft | None
            if left != unreached:
                found = DraftSearch(learner, [read], only=read.function).run(
                    other, _TRIALS_OF_ANOTHER_READ
                )
                left = _left_by(learner, found, unreached)
            else:
                found = search.following(other) if is_wanted else None
            if found and (is_wanted or left != unreached):
                taken.add(read.function)
                unreached = left
                yield completed(learner, found)


def _left_by(learner: Learner, draft: Draft, selectors: set[bytes]) -> set[bytes]:
    """Those of the selectors that the draft does not call once it is set up."""
    assert draft.read is not None
    trial = learner.learn(draft, [draft.read])
    return selectors - {call.data[:4] for call in trial.calls if call.time > trial.deployment.start}
