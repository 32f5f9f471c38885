"""What is claimed of the whole contracts: each call does what the model does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from oracle_model.chain.bundled import ORACLES
from oracle_model.filters import oracle
from oracle_model.filters.fixed_point import MAX_PRICE
from oracle_model.filters.oracle import SETTINGS, Reverted
from oracle_model.prove.claims.states import ModelledOracle
from oracle_model.prove.interpreter import Callee, Machine, Revert
from oracle_model.prove.paths import Excluded, Path
from oracle_model.prove.subjects import EXAMPLES, USUAL_TIMING, Subject, flattened
from oracle_model.prove.terms import within
from oracle_model.prove.trees import names_used, parameters

LAST_TIME = 2**48 - 1


@dataclass(frozen=True)
class _World:
    """One oracle in the model and as a contract, in the same state, and the feed's latest round."""

    model: ModelledOracle
    contract: Machine
    now: Any
    answer: Any
    updated_at: Any

    @property
    def round(self) -> tuple[Any, Any, Any]:
        return self.now, self.answer, self.updated_at


def constructs(path: Path, subject: Subject) -> None:
    arguments = subject.any_arguments(path)
    if contract := _deployed_alike(path, subject, arguments, 18):
        for name, argument in zip(SETTINGS[subject.filter], arguments, strict=True):
            path.prove(argument == contract.state[name], f"it stores another {name}")
        _prove_stored(path, contract, ModelledOracle(subject.filter, arguments))


def only_update_writes(path: Path, subject: Subject) -> None:
    """The induction over its state rests on this."""
    subject.accepted(subject.any_arguments(path), Callee({"decimals": 18}))
    trees = subject.trees
    for function in trees.members(trees.contract(ORACLES[subject.filter]), "FunctionDefinition"):
        is_open = function["visibility"] in ("public", "external")
        writes = function["stateMutability"] not in ("view", "pure")
        if is_open and writes and function["kind"] != "constructor":
            is_update = function["name"] == "update" and not parameters(function)
            path.prove(is_update, f"the function at {trees.place(function)} may write too")


def only_prices_have_decimals(path: Path, subject: Subject) -> None:
    """The other claims take a feed of 18 decimals, and this carries them over to any other."""
    trees, decimals = subject.trees, path.choice(range(oracle.MAX_FEED_DECIMALS + 1))
    arguments = _usual_arguments(subject)
    path.integer("decimals", decimals, decimals)
    usual, other = (subject.accepted(arguments, Callee({"decimals": n})) for n in (18, decimals))
    differing = {name for name in usual.state if usual.state[name] != other.state[name]} - {"feed"}
    for function in trees.members(trees.contract(ORACLES[subject.filter]), "FunctionDefinition"):
        if function["kind"] != "constructor" and function["name"] != "_feedPrice":
            used = ", ".join(sorted(differing & names_used(function)))
            path.prove(not used, f"the function at {trees.place(function)} uses {used}")


def _usual_arguments(subject: Subject) -> list[Any]:
    return [EXAMPLES[name][0] for name in SETTINGS[subject.filter][:-3]] + list(USUAL_TIMING)


def updates(path: Path, subject: Subject) -> None:
    world = _any_world(path, subject)
    world.contract.events.clear()
    taken = []

    def in_model() -> bool:
        price = world.model.update(*world.round)
        if price is not None:
            taken.append(("Sampled", price))
            world.model.prove_invariant(path, world.now)
        return price is not None

    if _prove_alike(path, in_model, lambda: world.contract.call("update")):
        _prove_equal(path, tuple(taken), tuple(world.contract.events), "it logs something else")
        _prove_stored(path, world.contract, world.model)


def reads(path: Path, subject: Subject) -> None:
    world = _any_world(path, subject)
    function = path.choice(("latestRoundData", "latestAnswer", "getRoundData"))
    declared = subject.trees.function(subject.trees.contract(ORACLES[subject.filter]), function)
    path.prove(declared["visibility"] in ("public", "external"), f"{function} cannot be called")
    asked = [path.integer("id", 0, 2**80 - 1)] if function == "getRoundData" else []

    def in_model() -> Any:
        value, sampled_at, updated_at = world.model.read(*world.round)
        path.prove(value > 0, "it serves a value that is not positive")
        if asked and asked[0] != sampled_at:
            raise Reverted("RoundNotKept", asked[0], sampled_at)
        if function == "latestAnswer":
            return value
        return sampled_at, value, updated_at, updated_at, sampled_at

    _prove_alike(path, in_model, lambda: world.contract.call(function, *asked))


def fails_closed(path: Path, subject: Subject) -> None:
    world = _any_world(path, subject)
    contract, before = world.contract, world.contract.state["_sampledAt"]
    if not (before > 0 and world.now - before > contract.state["maxAge"]):
        raise Excluded
    if not world.model.filter.period > 1:  # that is no smoothing, and one sample is all it ever has
        raise Excluded
    try:
        contract.call("update")
        contract.call("latestAnswer")
    except Revert as revert:
        path.prove(bool(revert.error), str(revert))
    else:
        path.prove(False, "it answers")


def takes_prices(path: Path, subject: Subject) -> None:
    decimals = path.choice(range(256))
    arguments = _usual_arguments(subject)
    if _deployed_alike(path, subject, arguments, decimals):
        world = _new_world(path, subject, arguments, decimals)

        def in_model() -> tuple[Any, Any]:
            price = world.model._feed_price(*world.round)
            path.prove(within(price, 1, MAX_PRICE), "it takes a price that is out of range")
            return price, world.updated_at

        _prove_alike(
            path, in_model, lambda: world.contract.call("_feedPrice"), f"at {decimals} decimals, "
        )


def _deployed_alike(
    path: Path, subject: Subject, arguments: list[Any], decimals: int
) -> Machine | None:
    made = []

    def deploy() -> None:
        made.append(subject.deploy(arguments, Callee({"decimals": decimals})))

    def in_model() -> None:
        oracle.check_settings(subject.filter, arguments, decimals)

    return made[0] if _prove_alike(path, in_model, deploy, f"at {decimals} decimals, ") else None


def _new_world(path: Path, subject: Subject, arguments: list[Any], decimals: int) -> _World:
    answers: dict[str, Any] = {"decimals": decimals}
    contract = subject.accepted(arguments, Callee(answers))
    contract.now = path.integer("now", 1, LAST_TIME)
    answer = path.integer("answer", -(2**255), 2**255 - 1)
    started_at, updated_at = (path.integer(n, 0, 2**256 - 1) for n in ("startedAt", "updatedAt"))
    round_id, answered_in = (path.integer(n, 0, 2**80 - 1) for n in ("roundId", "answeredInRound"))
    answers["latestRoundData"] = round_id, answer, started_at, updated_at, answered_in
    model = ModelledOracle(subject.filter, arguments, decimals)
    return _World(model, contract, contract.now, answer, updated_at)


def _any_world(path: Path, subject: Subject) -> _World:
    world = _new_world(path, subject, subject.any_arguments(path), 18)
    world.model.take_any_state(path, world.now)
    _require_same_fields(path, world.contract, world.model)
    world.contract.state |= world.model.storage
    return world


def _prove_alike(
    path: Path, in_model: Callable[[], Any], in_contract: Callable[[], Any], when: str = ""
) -> bool:
    """Both return the same, or revert with the same error. Returns whether both return."""
    result, error = None, ()
    try:
        result = in_model()
    except Reverted as reverted:
        error = reverted.args
    try:
        theirs = in_contract()
    except Revert as revert:
        model = f"reverts with {error[0]}" if error else "does not revert"
        path.prove(bool(error), f"{when}{revert}, and the model {model},")
        _prove_equal(path, error, revert.error, f"{when}{revert}, unlike the model's error,")
        return False
    if error:
        path.prove(False, f"{when}only the model reverts, with {error[0]},")
        return False
    _prove_equal(path, result, theirs, f"{when}it returns another value than the model")
    return True


def _prove_equal(path: Path, ours: Any, theirs: Any, failure: str) -> None:
    ones: Sequence[Any] = flattened(ours)
    path.prove(len(ones) == len(flattened(theirs)), failure)
    for one, other in zip(ones, flattened(theirs), strict=False):
        is_plain = any(each is None or isinstance(each, str | bool) for each in (one, other))
        path.prove(type(one) is type(other) and one == other if is_plain else one == other, failure)


def _require_same_fields(path: Path, contract: Machine, model: ModelledOracle) -> None:
    odd = ", ".join(sorted(contract.storage.keys() ^ model.storage.keys()))
    path.prove(not odd, f"the model and the contract do not both have {odd}", refutes=False)


def _prove_stored(path: Path, contract: Machine, model: ModelledOracle) -> None:
    _require_same_fields(path, contract, model)
    for name, value in model.storage.items():
        _prove_equal(
            path, value, contract.storage[name], f"it stores another {name} than the model"
        )
