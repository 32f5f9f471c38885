"""Backing a stub of a pool's share token with a real pool, so that the audit can attack it."""

from contextlib import suppress

from oracle_model.drafting.draft import Draft, Guess, plain
from oracle_model.drafting.following import (
    usual_value,
)
from oracle_model.drafting.kinds import placed_as
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.pools.input import PoolInput
from oracle_model.targets.input_kinds import INPUTS

_TWO_AMOUNTS = "(uint256,uint256)"
_TOKENS = {"token0()(address)": "base", "token1()(address)": "quote"}
_SUPPLY = "totalSupply()(uint256)"


def with_a_pool_behind(trials: Trials, draft: Draft) -> Draft:
    """The draft with a real Uniswap V2 pool behind a stub that looks like a share token.

    Such a stub names two tokens, and returns two amounts that each raise the value. A draft that
    has a pool already is left alone, as the contract may check the amounts against that pool.
    """
    if any(issubclass(INPUTS[draft.table_of(each)["kind"]], PoolInput) for each in draft.inputs):
        return draft
    for id_ in draft.inputs:
        answers = plain(draft.table_of(id_).get("returns", {}))
        if not {*_TOKENS, _SUPPLY} <= answers.keys():
            continue
        for key in (each for each in answers if each.endswith(f"){_TWO_AMOUNTS}")):
            with suppress(InputError):
                if all(_counts(trials, draft, id_, key, place) for place in (0, 1)):
                    other = _backed(draft, id_, key)
                    if usual_value(trials, other):
                        return other
    return draft


def _counts(trials: Trials, draft: Draft, id_: str, key: str, place: int) -> bool:
    def value_with(amount: str) -> int:
        other = draft.copy()
        other.table_of(id_)["returns"][key][place] = amount
        return usual_value(trials, other) or 0

    return value_with("2e18") > value_with("1e18")


def _backed(draft: Draft, id_: str, key: str) -> Draft:
    other = draft.copy()
    pool = other.add_input("pool", {"kind": "uniswap-v2", "steady": "1"})
    answers = other.table_of(id_)["returns"]
    for function, part in _TOKENS.items():
        token = plain(answers[function])
        other.replace_address(token, f"${pool}.{part}")
        other.inputs.pop(token.removeprefix("$"), None)
    answers = other.table_of(id_)["returns"]
    answers[key] = f"${pool}.getReserves()"
    for function in (*_TOKENS, _SUPPLY):
        answers[function] = f"${pool}.{function.partition('(')[0]}()"
    other.inputs[id_] = Guess(placed_as(other.table_of(id_), {"kind": "stub", "returns": answers}))
    return other
