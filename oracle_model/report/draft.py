"""A drafted target as TOML, with comments on what was guessed and what was measured."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from oracle_model.drafting.draft import Draft, Subject, guesses_in
from oracle_model.report.identity import REMINDER, UNKNOWN, identity_sentence, model_table
from oracle_model.targets.description import CheckDescription, Description
from oracle_model.targets.writing import Comments, key_lines, toml_of
from oracle_model.verify.diagnosis.fit import Identity

_HEADING = "Drafted by running the contract. Check each value against the real deployment."
_MORE_FACTS = 'heartbeat = 3600, and pair = "ETH/USD", would let audit check more'


def draft_toml(
    subject: Subject, draft: Draft, identity: Identity | None = None, obstacle: str | None = None
) -> str:
    """The text of the target file.

    `identity` is the model that the contract was found to match, and `obstacle` is why the draft
    does not run yet.
    """
    assert draft.read is not None
    description, comments = draft.description(subject, draft.read), _comments_on(draft)
    if not draft.inputs and draft.update:
        description = replace(description, inputs=None)
    if obstacle:
        comments.above[()].append(f"It does not run yet: {obstacle}")
    elif identity is None:
        comments.below[()] = [f"{UNKNOWN} For verify, add a [model] that says what it should be."]
    else:
        description = _with_model(description, identity, comments)
    return toml_of(description, comments)


def _comments_on(draft: Draft) -> Comments:
    assert draft.read is not None
    comments = Comments(above={(): [_HEADING]})
    for number, id_ in enumerate(draft.inputs):
        if draft.table_of(id_)["kind"] in ("chainlink", "pyth"):
            comments.below["input", number] = [_MORE_FACTS]
    update_args = draft.update.args if draft.update else []
    lists: dict[str, Sequence[Any]] = {
        "args": draft.args,
        "setup": [call.args for call in draft.setup],
        "update": [update_args],
        "update_args": update_args,
        "read_args": draft.read.args,
    }
    for key, items in lists.items():
        for number, item in enumerate(items):
            labels = dict.fromkeys(guess.label for guess in guesses_in(item) if guess.label)
            comments.beside["contract", key, number] = ", ".join(labels)
    comments.beside["contract", "read_index"] = f"of ({', '.join(draft.read.function.outputs)})"
    comments.beside["contract", "interval"] = "the least seconds between samples"
    return comments


def _with_model(description: Description, identity: Identity, comments: Comments) -> Description:
    target, model = identity.target, model_table(identity)
    contract = replace(description.contract, interval=target.interval or None)
    if sum(source.moves for source in target.inputs) > 1:  # the others are checks or backups
        model.setdefault("price", target.inputs[target.prices.lead].id)
    remarks = [identity_sentence(identity), f"{REMINDER} Write here what it should be."]
    if identity.conditions.price_range < 2:  # commented out, as it fits only near one price
        comments.below[()] = [*remarks, "[model]", *key_lines(model)]
        return replace(description, contract=contract)
    comments.above["model",] = remarks
    check = CheckDescription(max_gap=identity.conditions.max_gap)
    return replace(description, contract=contract, model=model, check=check)
