"""Made-up addresses that turn out to be tokens, and balances that turn out to be a pool's."""

from contextlib import suppress
from itertools import permutations

from oracle_model.behaviour.dependence import alone
from oracle_model.calls.functions import ORACLE
from oracle_model.chain.calls import InnerCall
from oracle_model.drafting.draft import Draft, DraftCall, Guess, plain
from oracle_model.drafting.following import draft_dependence, usual_value
from oracle_model.drafting.guesses import blank
from oracle_model.drafting.kinds import placed_as
from oracle_model.drafting.trials import Trial, Trials
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import TOKEN_VIEWS
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.bundled import mock

_BALANCE_OF = selector("balanceOf(address)")
_TRANSFER_FROM = selector("transferFrom(address,address,uint256)")
_PLENTY = "1e33"


def as_a_token(draft: Draft, id_: str, call: InnerCall, trial: Trial) -> bool:
    """Make a stub a real token, if it is asked what a contract holds or is paid in during set-up.

    Returns whether it did. What the contract holds then moves as a price does.
    """
    table, deployment = draft.table_of(id_), trial.deployment
    if not all(key.startswith(TOKEN_VIEWS) for key in table["returns"]):
        return False
    token = {"kind": "token", "decimals": plain(table["returns"]).get("decimals()(uint8)", 18)}
    if call.data.startswith(_BALANCE_OF):
        holder = _id_at(call.data[16:36], trial)
        if holder not in (*draft.inputs, *draft.dependencies, ORACLE):
            return False
        token["held_by"] = f"${holder}"
    elif not call.data.startswith(_TRANSFER_FROM) or call.time > deployment.start:
        return False
    draft.inputs[id_] = Guess(placed_as(table, token))
    return True


def fund_the_sender(draft: Draft, id_: str, call: InnerCall, trial: Trial) -> bool:
    """If a set-up call cannot take the sender's tokens, mint and approve them first."""
    deployment, spender = trial.deployment, _id_at(call.sender, trial)
    is_a_token = "." in id_ or draft.kinds[id_] == "token"
    is_a_payment = (
        call.data.startswith(_TRANSFER_FROM) and _id_at(call.data[16:36], trial) == "sender"
    )
    if call.ok or not is_a_token or not is_a_payment or call.time > deployment.start:
        return False
    if spender not in (*draft.dependencies, ORACLE):
        return False
    setup = draft.setup if spender == ORACLE else draft.dependencies[spender].setup
    if any(earlier.to == f"${id_}" for earlier in setup):
        return False
    abi = mock("MockToken").abi
    setup[:0] = [
        DraftCall(abi.function("mint"), ["$sender", _PLENTY], to=f"${id_}"),
        DraftCall(abi.function("approve"), [f"${spender}", _PLENTY], to=f"${id_}"),
    ]
    return True


def with_reserves_as_a_pool(trials: Trials, draft: Draft) -> Draft:
    """Where the value is the ratio of two balances of one holder, that holder is a pool.

    A made-up holder becomes a real one. If it is the contract itself, its update is a trade.
    """
    held = [id_ for id_ in draft.of_kind("token") if "held_by" in draft.table_of(id_)]
    for base, quote in permutations(held, 2):
        holder, dependence = draft.table_of(base)["held_by"], draft_dependence(trials, draft)
        if holder != draft.table_of(quote)["held_by"]:
            continue
        powers = [dependence.power(alone(draft.position_of(token))) for token in (base, quote)]
        if not powers[0] < 0 < powers[1]:
            continue
        other = draft.copy()
        if holder == f"${ORACLE}" and draft.update:
            other.table_of(base)["steady"] = "1"
            other.setup.append(DraftCall(draft.update.function))  # it has reserves from the start
            other.keys["trade"] = True
        elif holder[1:] in draft.inputs and draft.table_of(holder[1:]) == blank():
            other.inputs[holder[1:]] = Guess({"kind": "uniswap-v2"})
            other.merge(base, f"{holder}.base")
            other.merge(quote, f"{holder}.quote")
        with suppress(InputError):
            if usual_value(trials, other):
                return other
    return draft


def _id_at(address: bytes, trial: Trial) -> str | None:
    return next((id_ for id_, at in trial.deployment.addresses.items() if at == address), None)
