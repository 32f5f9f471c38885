"""Taking out of a draft what its value does not need: unused inputs, and the world."""

from collections.abc import Iterator
from contextlib import suppress

from oracle_model.calls.arguments import LAST_PRECOMPILE
from oracle_model.chain.calls import InnerCall
from oracle_model.chain.chains import open_anvil
from oracle_model.drafting.draft import Draft, plain
from oracle_model.drafting.following import (
    usual_value,
)
from oracle_model.drafting.kinds import TOKEN_FUNCTIONS, placed_as
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.trials import Trial, Trials
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import checksummed, selector

_TOKEN_SELECTORS = tuple(map(selector, TOKEN_FUNCTIONS))


def without_unused(trials: Trials, draft: Draft, seen: list[Trial]) -> Draft:
    """Drop, or make a plain token of, each input that is asked for no more than token metadata."""
    asked, value = {id_ for trial in seen for id_ in _asked_in(trial)}, usual_value(trials, draft)
    for id_ in [each for each in reversed(draft.inputs) if each not in asked]:
        for other in _simpler(draft, id_):
            with suppress(InputError):
                if usual_value(trials, other) == value:
                    draft = other
                    break
    return draft


def without_its_world(learner: Learner, draft: Draft, seen: list[Trial]) -> Draft:
    """Drop the draft's world and fixed addresses, if it reads only inputs and token metadata."""
    origin, other = learner.origin, draft.copy()
    assert origin is not None
    del other.keys["world"]
    placed = {
        id_: table["address"] for id_ in draft.inputs if "address" in (table := draft.table_of(id_))
    }
    if any(draft.table_of(each)["kind"].startswith("uniswap") for each in placed):
        return draft
    for id_, address in placed.items():
        other.replace_address(address, f"${id_}")
        if other.mentions(id_):
            del other.table_of(id_)["address"]
    for call in (each for trial in seen for each in _calls_into_the_world(trial)):
        if (address := checksummed(call.to)) in placed.values():
            continue
        if not call.data.startswith(_TOKEN_SELECTORS):
            return draft
        if any(each.value == address for each in other.guesses):
            decimals = origin.number(call.to, "decimals()")
            table = {"kind": "token", "decimals": 18 if decimals is None else decimals}
            other.replace_address(address, f"${other.add_input('token', table)}")
    # The trials' chain keeps the world loaded, so only a new chain can show it is not needed.
    with open_anvil() as chain, suppress(InputError):
        alone = Trials(chain, learner.trials.subject)
        if usual_value(alone, other) == usual_value(learner.trials, draft):
            return other
    return draft


def _asked_in(trial: Trial) -> Iterator[str]:
    """The ids of what the contract calls after its set-up, other than for token metadata."""
    deployment = trial.deployment
    ids = {address: id_ for id_, address in deployment.addresses.items()}
    for call in trial.calls:
        is_its_own = (
            call.transaction_to == deployment.address and call.sender not in deployment.setup.placed
        )
        if (
            is_its_own
            and call.time > deployment.start
            and not call.data.startswith(_TOKEN_SELECTORS)
        ):
            yield ids.get(call.to, "")


def _simpler(draft: Draft, id_: str) -> Iterator[Draft]:
    """Simpler drafts to try: without this input, and then with a plain token in its place."""
    table = draft.table_of(id_)
    answers = plain(table.get("returns", {}))
    if not answers and not draft.mentions(id_):
        other = draft.copy()
        del other.inputs[id_]
        yield other
    is_a_token = (
        table["kind"] == "stub" and answers and all(e.startswith(TOKEN_FUNCTIONS) for e in answers)
    )
    if is_a_token or table["kind"] in ("chainlink", "pyth"):
        stated = (each for key, each in answers.items() if key.startswith("decimals()"))
        token = {"kind": "token", "decimals": next(stated, table.get("decimals", 18))}
        other = draft.copy()
        other.inputs[id_].value = placed_as(table, token)
        yield other


def _calls_into_the_world(trial: Trial) -> Iterator[InnerCall]:
    own = {*trial.deployment.addresses.values(), *trial.deployment.setup.placed}
    return (e for e in trial.calls if e.to not in own and int.from_bytes(e.to) > LAST_PRECOMPILE)
