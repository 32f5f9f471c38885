"""Finishing a draft whose read follows a price: finding its backups, stub prices and decimals."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import islice, permutations

from oracle_model.behaviour.baseline import HOUR, YEAR
from oracle_model.behaviour.declared import declared_decimals
from oracle_model.behaviour.dependence import alone
from oracle_model.behaviour.failed_inputs import Failure
from oracle_model.behaviour.following import measured_decimals
from oracle_model.calls.functions import ValuePlace, result_words
from oracle_model.drafting import names
from oracle_model.drafting.draft import Draft, DraftCall, Guess, guesses_in
from oracle_model.drafting.following import (
    draft_dependence,
    failed_inputs,
    followers,
    priced,
    usual_value,
)
from oracle_model.drafting.guesses import arguments
from oracle_model.drafting.learning import SHORT_RUN, Learner
from oracle_model.drafting.stubs import price_places, with_price_at
from oracle_model.drafting.tokens import with_reserves_as_a_pool
from oracle_model.drafting.trials import SteadySteps, Trial, Trials
from oracle_model.drafting.trimming import with_plain_ids, without_unused
from oracle_model.errors import InputError
from oracle_model.files import read_text
from oracle_model.inputs.stranger import STRANGER
from oracle_model.toolchain.abi import checksummed
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES

_LEAST_POWER, _MOST_POWER = 0.15, 2.5
"""A stub's number is a price only if the value varies as a power of it in this range.

One with less effect is a fee or a setting.
"""
_MOST_WRITES, _MOST_PRICE_PLACES = 24, 10
_MOST_LIMITS = 8
_FAR = (Fraction(3), Fraction(1, 3))
_USUAL_DECIMALS = (6, 8, 18, 36)


def finished(learner: Learner, draft: Draft) -> Draft:
    trials = learner.trials
    draft = _without_an_idle_update(trials, draft)
    for _ in range(3):  # a backup may have a backup
        before = draft.description(trials.subject, _read(draft))
        seen = _explore(learner, draft)
        draft = _with_answers_that_are_prices(trials, _with_stub_prices(trials, draft))
        if draft.description(trials.subject, _read(draft)) == before:
            break
    draft = with_reserves_as_a_pool(trials, without_unused(trials, draft, seen))
    if draft.of_kind("stub"):
        _learn_permissions(learner, draft)
    draft = _with_strict_limits(trials, draft)
    return _with_its_scale(trials, with_plain_ids(draft))


def _without_an_idle_update(trials: Trials, draft: Draft) -> Draft:
    """A copy, with no update if the read follows its prices just as well with none."""
    other = replace(draft.copy(), update=None)
    with suppress(InputError):
        values = [
            list(followers(trials, one, [_read(one)]).values())
            for one in (draft, other)
            if draft.update
        ]
        if values and values[0] and values[0] == values[1]:
            return other
    return draft.copy()


def _with_its_scale(trials: Trials, draft: Draft) -> Draft:
    """The draft with value_decimals, and with valid_index if its read returns a validity flag."""
    words = result_words(_read(draft).function)
    if words.count("bool") == 1:
        place = words.index("bool")
        if ValuePlace(place).value_in(trials.baseline(draft).then().seen.reads[-1]):
            draft.keys["valid_index"] = place
    draft = _with_a_feed_in_ether(trials, draft)
    draft.keys["value_decimals"] = _value_decimals(trials, draft)
    return draft


def _with_a_feed_in_ether(trials: Trials, draft: Draft) -> Draft:
    """Feeds in ether have 18 decimals, and those in dollars 8. A made-up one may be either.

    It gets 18 if the value then has the scale that is declared, and the source names no dollar.
    """
    file, baseline = trials.subject.code.file, trials.baseline(draft)
    feeds = [id_ for id_ in draft.of_kind("chainlink") if "usual_price" not in draft.table_of(id_)]
    declared = dict(declared_decimals(baseline)).values()
    if len(feeds) != 1 or not declared or file is None or measured_decimals(baseline) in declared:
        return draft
    other = draft.copy()
    other.table_of(feeds[0])["decimals"] = 18
    names_a_dollar = re.search("(?i)usd|dollar", read_text(file, MAX_SOURCE_BYTES))
    fits = not names_a_dollar and measured_decimals(trials.baseline(other)) in declared
    return other if fits else draft


def _read(draft: Draft) -> DraftCall:
    assert draft.read is not None
    return draft.read


def _explore(learner: Learner, draft: Draft) -> list[Trial]:
    """Run the draft with each input failing or jumping, to find the calls made only then."""
    reads = [_read(draft)]
    seen = [learner.learn(draft, reads)]
    for spoiled in failed_inputs(seen[0].target):
        seen.append(learner.learn(draft, reads, [*SHORT_RUN, SteadySteps(2, HOUR, {}, spoiled)]))
    for position in priced(seen[0].target):
        jump = SteadySteps(1, HOUR, {position: Fraction(3)})
        seen.append(learner.learn(draft, reads, [*SHORT_RUN, jump]))
    return seen


def _with_stub_prices(trials: Trials, draft: Draft) -> Draft:
    """Make each stub's price the first of its numbers that the value follows, even as a backup."""
    for id_ in list(draft.inputs):
        for other in islice(_with_a_price(draft, id_), _MOST_PRICE_PLACES):
            with suppress(InputError):
                if _is_followed(trials, other, id_):
                    draft = _scaled_as_a_backup(trials, other, id_)
                    break
    return draft


def _with_answers_that_are_prices(trials: Trials, draft: Draft) -> Draft:
    """Keep the word of each mock's answer that is a price. An answer with none is not edited."""
    for id_ in draft.of_kind("answer"):
        source = draft.inputs[id_]
        if "vendor" in source.value:
            continue
        for table in (source.value, *source.others):
            other = draft.copy()
            other.inputs[id_] = Guess(table)
            with suppress(InputError):
                if _is_followed(trials, other, id_) or _is_a_check(trials, other, id_):
                    break
        else:
            other = draft.copy()
            table = other.inputs.pop(id_).value
            other.idle_answers.setdefault(table["address"], set()).add(table["call"])
        with suppress(InputError):
            if usual_value(trials, other):
                draft = other
    return draft


def _others_failed(trials: Trials, draft: Draft, id_: str) -> list[dict[int, Failure]]:
    position, target = draft.position_of(id_), trials.target(draft, _read(draft))
    return [failed for failed in failed_inputs(target) if position not in failed]


def _is_followed(trials: Trials, draft: Draft, id_: str) -> bool:
    """Whether the value follows the input as it does a price, at least once others have failed."""
    for failed in ({}, *_others_failed(trials, draft, id_)):
        power = draft_dependence(trials, draft, failed).power(alone(draft.position_of(id_)))
        if _LEAST_POWER < abs(power) < _MOST_POWER:
            return True
    return False


def _is_a_check(trials: Trials, draft: Draft, id_: str) -> bool:
    """Whether the contract refuses when the input moves, whichever way that is."""
    dependence, source = draft_dependence(trials, draft), alone(draft.position_of(id_))
    return bool(dependence.usual) and not any(dependence.value(source, far) for far in _FAR)


def _with_strict_limits(trials: Trials, draft: Draft) -> Draft:
    """If the read serves an old price, try whether another made-up number stops that."""
    target = trials.target(draft, _read(draft))
    for position in priced(target):
        if not target.inputs[position].traits.dated:
            continue
        stale: dict[int, Failure] = {position: {"age": YEAR}}
        for place in range(len(_possible_limits(draft)))[:_MOST_LIMITS]:
            if not usual_value(trials, draft, stale):
                break
            other = draft.copy()
            _possible_limits(other)[place].value = HOUR
            with suppress(InputError):
                is_alike = usual_value(trials, other) == usual_value(trials, draft)
                if is_alike and not usual_value(trials, other, stale):
                    draft = other
    return draft


def _possible_limits(draft: Draft) -> list[Guess]:
    """The made-up arguments, and the numbers that stubs answer with."""
    answers = guesses_in([draft.table_of(id_)["returns"] for id_ in draft.of_kind("stub")])
    return [*draft.made_up_numbers, *(guess for guess in answers if guess.value == "1e18")]


def _with_a_price(draft: Draft, id_: str) -> Iterator[Draft]:
    """Drafts with each of a stub's numbers as its price, and then with another as its timestamp."""
    places = price_places(draft, id_)
    yield from (with_price_at(draft, id_, each) for each in places)
    for price, date in permutations(places, 2):
        other = with_price_at(draft, id_, price)
        guess = list(guesses_in(other.table_of(id_)["returns"]))[date]
        if "$time" in guess.others:
            guess.value = "$time"
            yield other


def _scaled_as_a_backup(trials: Trials, draft: Draft, id_: str) -> Draft:
    """A made-up backup gets the decimals and the price at which it agrees with the first source."""
    usual, table = usual_value(trials, draft), draft.table_of(id_)
    stub = alone(draft.position_of(id_))
    if not usual or "usual_price" in table or draft_dependence(trials, draft).follows(stub):
        return draft
    target = trials.target(draft, _read(draft))
    for failed in _others_failed(trials, draft, id_):
        value = usual_value(trials, draft, failed)
        if value and draft_dependence(trials, draft, failed).power(stub) > 0.9:
            first = min(failed)
            answer = target.prices.usual_quotes[first].answer
            price = Decimal(answer).scaleb(-target.inputs[first].decimals)
            decimals = round(table["decimals"] + math.log10(usual / value / float(price)))
            if 0 <= decimals <= 60:
                table |= {"decimals": decimals, "usual_price": f"{price.normalize():f}"}
            break
    return draft


def _learn_permissions(learner: Learner, draft: Draft) -> None:
    """Call the state-changing functions, so that the stubs learn to answer their access checks.

    The audit calls each of them as a stranger, and every call that this leads to needs an answer.
    """
    abi, calls = learner.trials.subject.code.artifact.abi, []
    for function in names.updates_in_order(abi)[:_MOST_WRITES]:
        scratch = Draft()
        with suppress(InputError):
            use = DraftCall(function, arguments(scratch, function))
            scratch.setup = [use]
            for id_ in list(scratch.inputs):
                scratch.replace_address(f"${id_}", "$signer")
            calls.append(use)
    # Call as a stranger too: a second role may be checked only when the first check fails.
    calls += [replace(each, sender=checksummed(STRANGER)) for each in calls]
    for use in calls:
        with suppress(InputError):
            tried = draft.copy()
            tried.update = use
            learner.learn(tried, [_read(draft)], [SteadySteps(1, HOUR)])
            new = tried.kinds.items() - draft.kinds.items()
            if (
                all(id_ not in draft.inputs and kind in ("stub", "token") for id_, kind in new)
                and draft.inputs.keys() <= tried.inputs.keys()
            ):
                # What only such a call asks for needs an answer, and is none of the read's prices.
                for id_ in tried.of_kind("token"):
                    if id_ not in draft.inputs:
                        tried.table_of(id_).pop("held_by", None)
                draft.inputs, draft.stems = tried.inputs, tried.stems
                for id_, _ in new:
                    if "address" not in draft.table_of(id_) and not draft.mentions(id_):
                        del draft.inputs[id_]


def _value_decimals(trials: Trials, draft: Draft) -> int:
    """The value's decimals: from decimals(), or else those that best fit the inputs' product."""
    abi = trials.subject.code.artifact.abi
    stated = [DraftCall(each) for each in abi.functions if each.signature == "decimals()"]
    if stated and _read(draft).function.name in ("latestRoundData", "latestAnswer"):
        decimals = trials.run(draft, stated, SHORT_RUN).values[0][0]
        if decimals and decimals <= 60:
            return decimals
    digits = math.log10(usual_value(trials, draft) or 10**18)
    target, dependence = trials.baseline(draft).target, draft_dependence(trials, draft)
    factors = []
    for position in priced(target):
        answer, unit = target.prices.usual_quotes[position].answer, target.inputs[position].decimals
        factors.append((dependence.power(alone(position)), math.log10(answer) - unit))
    if factors and not any(power for power, _ in factors):  # a median follows only all together
        together = tuple((position, 1) for position in priced(target))
        factors = [(dependence.power(together), factors[0][1])]
    exact, rough = (digits - sum(round(power, n) * log for power, log in factors) for n in (3, 0))
    for each in (exact, rough):
        if abs(each - round(each)) <= 0.01:
            return min(max(round(each), 0), 60)
    # The value has some unknown factor, so take the nearest usual decimals, preferring 18.
    return min(_USUAL_DECIMALS, key=lambda each: abs(each - exact) - 4 * (each == 18))
