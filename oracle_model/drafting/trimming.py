"""Taking out of a draft what its value does not need."""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from oracle_model.drafting.answers import editor_of
from oracle_model.drafting.draft import Draft, Guess, plain
from oracle_model.drafting.following import (
    usual_value,
)
from oracle_model.drafting.guesses import blank
from oracle_model.drafting.kinds import placed_as
from oracle_model.drafting.trials import Trial, Trials
from oracle_model.errors import InputError
from oracle_model.inputs.signatures import TOKEN_METADATA
from oracle_model.pools.input import PoolInput
from oracle_model.toolchain.abi import selector

_POOLS = ("uniswap-v2", "uniswap-v3")
_USUAL_IDS = {
    **{kind: kind for kind in ("pyth", "sequencer", "token")},
    **dict.fromkeys((*_POOLS, "observed"), "pool"),
    "chainlink": "feed",
    "erc4626": "vault",
}
_TOKEN_SELECTORS = tuple(map(selector, TOKEN_METADATA))


def without_unused(trials: Trials, draft: Draft, seen: list[Trial]) -> Draft:
    """Drop, or make a plain token of, each input that is asked for no more than token metadata."""
    asked, value = {id_ for trial in seen for id_ in _asked_in(trial)}, usual_value(trials, draft)
    for id_ in [id_ for id_ in reversed(draft.inputs) if id_ not in asked]:
        for other in _simpler(draft, id_):
            with suppress(InputError):
                # A pool that nobody asks can only count by the order of its address.
                new, was_a_pool = usual_value(trials, other), draft.kinds[id_] in _POOLS
                if new == value or (new and was_a_pool):
                    draft, value = other, new
                    break
    return draft


def with_plain_ids(draft: Draft) -> Draft:
    """The draft with its inputs numbered afresh. One that has no name gets that of its kind."""
    other = replace(draft.copy(), inputs={}, stems={})
    old, inputs = list(draft.inputs), copy.deepcopy(draft.inputs)
    for id_, source in inputs.items():
        usual = source.value.get("vendor") or _USUAL_IDS.get(source.value["kind"], "")
        other.add_input(draft.stems.get(id_) or usual, source.value, source.others)
    # In two passes, as one input may get the id that another had.
    for place, id_ in enumerate(old):
        other.rename(id_, f"_{place}")
    for place, id_ in enumerate(list(other.inputs)):
        other.rename(f"_{place}", id_)
    other.declared_types = {
        new: draft.declared_types.get(id_, "") for id_, new in zip(old, other.inputs, strict=True)
    }
    return other


def _asked_in(trial: Trial) -> Iterator[str]:
    """The ids of what the contract calls after its set-up, other than for token metadata."""
    deployment = trial.deployment
    ids = {address: id_ for id_, address in deployment.addresses.items()}
    ids |= {
        source.taps: source.id
        for source in deployment.target.inputs
        if isinstance(source, PoolInput) and source.taps
    }
    for call in trial.calls:
        is_from_a_mock = (
            call.sender in deployment.setup.placed or call.sender in deployment.setup.routes
        )
        if (
            call.time > deployment.start
            and not is_from_a_mock
            and not call.data.startswith(_TOKEN_SELECTORS)
        ):
            yield editor_of(deployment, call.to, call.data) or ids.get(call.to, "")


def _simpler(draft: Draft, id_: str) -> Iterator[Draft]:
    """Simpler drafts to try: without this input, and then with a plain token in its place."""
    table = draft.table_of(id_)
    answers = plain(table.get("returns", {}))
    if not answers and not draft.mentions(id_):
        other = draft.copy()
        del other.inputs[id_]
        yield other
    if table["kind"] in _POOLS and "answers_for" not in table:
        other = draft.copy()
        other.inputs[id_] = Guess(blank())
        yield other
    if "held_by" in table:
        other = draft.copy()
        del other.table_of(id_)["held_by"]
        yield other
    is_a_token = (
        table["kind"] == "stub" and answers and all(e.startswith(TOKEN_METADATA) for e in answers)
    )
    is_in_a_world = "address" in draft.keys
    if not is_in_a_world and (is_a_token or table["kind"] in ("chainlink", "pyth")):
        stated = (each for key, each in answers.items() if key.startswith("decimals()"))
        token = {"kind": "token", "decimals": next(stated, table.get("decimals", 18))}
        other = draft.copy()
        other.inputs[id_].value = placed_as(table, token)
        yield other
