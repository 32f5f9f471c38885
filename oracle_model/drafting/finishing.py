"""Finishing a draft whose read follows a price: finding its backups, stub prices and decimals."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import islice, permutations
from typing import Any

from oracle_model.behaviour.baseline import HOUR
from oracle_model.behaviour.dependence import alone
from oracle_model.calls.functions import ValuePlace, result_words
from oracle_model.drafting import names
from oracle_model.drafting.draft import Draft, DraftCall, guesses_in
from oracle_model.drafting.following import (
    draft_dependence,
    failed_inputs,
    priced,
    usual_value,
)
from oracle_model.drafting.guesses import arguments
from oracle_model.drafting.learning import SHORT_RUN, Learner
from oracle_model.drafting.pool_shares import with_a_pool_behind
from oracle_model.drafting.stubs import price_places, with_price_at
from oracle_model.drafting.trials import SteadySteps, Trial, Trials
from oracle_model.drafting.trimming import without_its_world, without_unused
from oracle_model.errors import InputError
from oracle_model.inputs.stranger import STRANGER
from oracle_model.toolchain.abi import checksummed

_LEAST_POWER, _MOST_POWER = 0.15, 2.5
"""A stub's number is a price only if the value varies as a power of it in this range.

One with less effect is a fee or a setting.
"""
_MOST_WRITES, _MOST_PRICE_PLACES = 24, 10
_USUAL_DECIMALS = (6, 8, 18, 36)


def finished(learner: Learner, draft: Draft) -> Draft:
    trials, draft = learner.trials, draft.copy()
    for _ in range(3):  # a backup may have a backup
        before = draft.description(trials.subject, _read(draft))
        seen = _explore(learner, draft)
        draft = _with_stub_prices(trials, draft)
        if draft.description(trials.subject, _read(draft)) == before:
            break
    seen += _learn_permissions(learner, draft)
    draft = without_unused(trials, draft, seen)
    if learner.origin is None:
        draft = with_a_pool_behind(trials, draft)
    elif "address" not in draft.keys:
        draft = without_its_world(learner, draft, seen)
    return _with_its_scale(trials, draft)


def _with_its_scale(trials: Trials, draft: Draft) -> Draft:
    """The draft with value_decimals, and with valid_index if its read returns a validity flag."""
    words = result_words(_read(draft).function)
    if words.count("bool") == 1:
        place = words.index("bool")
        if ValuePlace(place).value_in(trials.baseline(draft).then().seen.reads[-1]):
            draft.keys["valid_index"] = place
    draft.keys["value_decimals"] = _value_decimals(trials, draft)
    return draft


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
                target = trials.target(other, _read(other))
                position = other.position_of(id_)
                states = [failed for failed in failed_inputs(target) if position not in failed]
                powers = (
                    draft_dependence(trials, other, failed).power(alone(position))
                    for failed in ({}, *states)
                )
                if any(_LEAST_POWER < abs(power) < _MOST_POWER for power in powers):
                    draft = _scaled_as_a_backup(trials, other, id_, states)
                    break
    return draft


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


def _scaled_as_a_backup(trials: Trials, draft: Draft, id_: str, states: list[Any]) -> Draft:
    """A made-up backup gets the decimals and the price at which it agrees with the first source."""
    usual, table = usual_value(trials, draft), draft.table_of(id_)
    stub = alone(draft.position_of(id_))
    if not usual or "usual_price" in table or draft_dependence(trials, draft).follows(stub):
        return draft
    target = trials.target(draft, _read(draft))
    for failed in states:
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


def _learn_permissions(learner: Learner, draft: Draft) -> list[Trial]:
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
    is_stubbed = any(draft.table_of(each)["kind"] == "stub" for each in draft.inputs)
    seen = []
    # Call as a stranger too: a second role may be checked only when the first check fails.
    calls += [replace(each, sender=checksummed(STRANGER)) for each in calls]
    for use in calls if is_stubbed or learner.origin else ():
        with suppress(InputError):
            tried = draft.copy()
            tried.update = use
            trial = learner.learn(tried, [_read(draft)], [SteadySteps(1, HOUR)])
            if _kinds(draft).items() <= _kinds(tried).items():
                draft.inputs = tried.inputs
                seen.append(trial)
    return seen


def _kinds(draft: Draft) -> dict[str, str]:
    return {each: draft.table_of(each)["kind"] for each in draft.inputs}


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
    exact, rough = (digits - sum(round(power, n) * log for power, log in factors) for n in (3, 0))
    for each in (exact, rough):
        if abs(each - round(each)) <= 0.01:
            return min(max(round(each), 0), 60)
    # The value has some unknown factor, so take the nearest usual decimals, preferring 18.
    return min(_USUAL_DECIMALS, key=lambda each: abs(each - exact) - 4 * (each == 18))
