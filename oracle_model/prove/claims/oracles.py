"""What is claimed of the whole contracts: each call does what the model does."""

from typing import Any

from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.filters.oracles.base import MAX_FEED_DECIMALS
from oracle_model.prove.claims.base import States
from oracle_model.prove.claims.comparing import prove_alike, prove_equal
from oracle_model.prove.claims.twin_oracles import (
    LAST_TIME,
    Twins,
    any_twins,
    deployed,
    scaling_variables,
)
from oracle_model.prove.code.interpreter import Callee, Revert
from oracle_model.prove.code.subjects import Subject
from oracle_model.prove.symbolic.paths import Excluded, Path
from oracle_model.prove.symbolic.terms import Withheld, within

_READS = ("latestRoundData()", "latestAnswer()", "getRoundData(uint80)")


def constructs(states: States, path: Path, subject: Subject) -> None:
    arguments = subject.any_arguments(path)
    if twins := deployed(path, subject, states, arguments, Callee({"decimals": 18})):
        for name, argument in zip(subject.setting_names, arguments, strict=True):
            path.prove(argument == twins.contract.state[name], f"it stores another {name}")
        twins.prove_stored()


def takes_prices(states: States, path: Path, subject: Subject) -> None:
    """For any feed decimals, the contract takes the model's price, and only its scaling differs."""
    arguments = subject.any_arguments(path)
    decimals = path.choice([*range(MAX_FEED_DECIMALS + 1), None])
    if decimals is None:
        decimals = path.integer("decimals", MAX_FEED_DECIMALS + 1, 255)
    feed = Callee({"decimals": decimals})
    twins = deployed(path, subject, states, arguments, feed)
    if twins is None:
        return
    when, contract = f"at {decimals} decimals, ", twins.contract
    path.prove(not contract.events, f"{when}its constructor logs something")
    _prove_only_the_scale_differs(twins, arguments, feed, when)

    now = contract.now = path.integer("now", 1, LAST_TIME)
    answer = path.integer("answer", -(2**255), 2**255 - 1)
    started_at, updated_at = (path.integer(n, 0, 2**256 - 1) for n in ("startedAt", "updatedAt"))
    round_id, answered_in = (path.integer(n, 0, 2**80 - 1) for n in ("roundId", "answeredInRound"))
    feed.answers.clear()  # a feed's decimals are asked for only once
    feed.answers["latestRoundData"] = round_id, answer, started_at, updated_at, answered_in
    function = subject.trees.function(subject.trees.contract(subject.contract), "_feedPrice")
    path.prove(function["stateMutability"] == "view", "taking a price may write", refutes=False)
    twins.withhold_its_state()

    def in_model() -> tuple[Any, Any]:
        with twins.changing_only(its_state=False):
            price = twins.model._feed_price(now, answer, updated_at)
        path.prove(within(price, 1, MAX_PRICE), "it takes a price that is out of range")
        path.prove(updated_at <= now, "it takes a round from the future")
        return price, updated_at

    prove_alike(path, subject, in_model, lambda: contract.call("_feedPrice"), when)


def _prove_only_the_scale_differs(
    twins: Twins, arguments: list[Any], feed: Callee, when: str
) -> None:
    path, subject = twins.path, twins.subject
    usual = deployed(path, subject, twins.states, arguments, Callee({"decimals": 18}))
    if usual is None:
        path.prove(False, f"{when}it accepts settings that it refuses at 18")
        return
    triples = zip(twins.variables, usual.variables, scaling_variables(subject), strict=True)
    for own, at_18, scaling in triples:
        path.prove(own.keys() == at_18.keys(), f"{when}it has other variables")
        for name in own.keys() - scaling:
            failure = f"{when}it stores another {name} than at 18"
            if isinstance(own[name], Callee):
                path.prove((own[name] is feed) == bool(at_18[name].answers), failure)
            elif own[name] is twins.model.filter:
                path.prove(type(own[name]) is type(at_18[name]), failure)
            else:
                prove_equal(path, own[name], at_18[name], failure)


def updates(states: States, path: Path, subject: Subject) -> None:
    twins = any_twins(path, subject, states)
    round_, contract, taken = twins.take_any_round(), twins.contract, []

    def in_model() -> bool:
        with twins.changing_only(its_state=True):
            price = twins.model.update(*round_)
        if price is not None:
            taken.append(("Sampled", price))
            twins.prove_invariant()
        return price is not None

    if prove_alike(path, subject, in_model, lambda: contract.call_from_outside("update()")):
        prove_equal(path, tuple(taken), tuple(contract.events), "it logs something else")
        twins.prove_stored()


def reads(states: States, path: Path, subject: Subject) -> None:
    twins = any_twins(path, subject, states)
    round_, function = twins.take_any_round(), path.choice(_READS)
    asked = [path.integer("id", 0, 2**80 - 1)] if "uint80" in function else []

    def in_model() -> Any:
        with twins.changing_only(its_state=False):
            value, sampled_at, updated_at = twins.model.read(*round_)
        path.prove(value > 0, "it serves a value that is not positive")
        if asked and asked[0] != sampled_at:
            raise subject.reverted("RoundNotKept", asked[0], sampled_at)
        if function == "latestAnswer()":
            return value
        return sampled_at, value, updated_at, updated_at, sampled_at

    prove_alike(path, subject, in_model, lambda: twins.contract.call_from_outside(function, *asked))


def answers_getters(states: States, path: Path, subject: Subject) -> None:
    """The getters return the settings. Storage is withheld, so this holds in every state."""
    arguments, feed = subject.any_arguments(path), Callee({"decimals": 18})
    contract = subject.accepted(arguments, feed)
    for name in (*contract.storage, *scaling_variables(subject)[0]):
        contract.state[name] = Withheld(f"a getter uses {name}")
    feed.answers.clear()
    right = dict(zip(subject.setting_names, arguments, strict=True))
    right |= {"decimals": 18, "version": 1, "description": subject.filter.upper()}
    for name, value in right.items():
        given = contract.call_from_outside(f"{name}()")
        prove_equal(path, value, given, f"{name}() gives something else")
    path.prove(contract.call_from_outside("feed()") is feed, "feed() gives another address")


def fails_closed(states: States, path: Path, subject: Subject) -> None:
    twins = any_twins(path, subject, states)
    twins.take_any_round()
    contract, before = twins.contract, twins.contract.state["_sampledAt"]
    if not (before > 0 and contract.now - before > contract.state["maxAge"]):
        raise Excluded
    if not twins.model.filter.period > 1:  # with a period of 1, one sample is a full warm-up
        raise Excluded
    try:
        contract.call_from_outside("update()")
        contract.call_from_outside("latestAnswer()")
    except Revert as revert:
        path.prove(bool(revert.error), str(revert))
    else:
        path.prove(False, "it answers")
