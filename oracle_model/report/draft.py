"""A drafted target as TOML."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

from oracle_model.drafting.draft import Draft, DraftCall, Guess, Subject, guesses_in, plain
from oracle_model.report.identity import REMINDER, UNKNOWN, identity_sentence, model_table
from oracle_model.verify.diagnosis.fit import Identity


def draft_toml(
    subject: Subject, draft: Draft, identity: Identity | None = None, obstacle: str | None = None
) -> str:
    """The text of the target file.

    `identity` is the model that the contract was found to match, and `obstacle` is why the draft
    does not run yet.
    """
    assert draft.read is not None
    lines = ["# Drafted by running the contract. Check each value against the real deployment."]
    if obstacle:
        lines.append(_comment(f"It does not run yet: {obstacle}"))
    if not draft.inputs and not draft.update:
        lines += ["input = []", ""]
    for id_, table in draft.inputs.items():
        lines += _input(id_, plain(table))
    lines += ["[contract]", *_keys(subject.keys), *_arguments("args", draft.args)]
    if draft.setup:
        lines += ["setup = [", *(f"    {_call(each)}" for each in draft.setup), "]"]
    if draft.update and draft.update.sender:
        lines += ["update = [", f"    {_call(draft.update)}", "]"]
    elif draft.update:
        lines += _use("update", draft.update)
    lines += _use("read", draft.read)
    if draft.read.index is not None:
        lines.append(
            f"read_index = {draft.read.index}  # of ({', '.join(draft.read.function.outputs)})"
        )
    lines += _keys(draft.keys)
    return "\n".join([*lines, *([] if obstacle else _measured(identity)), ""])


def _input(id_: str, table: dict[str, Any]) -> Iterator[str]:
    returns = table.pop("returns", None)
    yield from ("[[input]]", *_keys({"id": id_, **table}))
    if table["kind"] in ("chainlink", "pyth"):
        yield '# heartbeat = 3600, and pair = "ETH/USD", would let audit check more'
    if returns is not None:
        yield "[input.returns]"
        yield from (f"{_value(key)} = {_value(each)}" for key, each in returns.items())
    yield ""


def _measured(identity: Identity | None) -> Iterator[str]:
    if identity is None:
        yield from ("", f"# {UNKNOWN} For verify, add a [model] that says what it should be.")
        return
    if identity.target.interval:
        yield f"interval = {identity.target.interval}  # the least seconds between samples"
    yield from ("", _comment(identity_sentence(identity)))
    yield f"# {REMINDER} Write here what it should be."
    target, model = identity.target, model_table(identity)
    if sum(each.moves for each in target.inputs) > 1:  # the others are cross-checks or fallbacks
        model.setdefault("price", target.inputs[target.lead].id)
    if identity.conditions.price_range < 2:  # commented out, as it fits only near one price
        yield from (f"# {each}" for each in ("[model]", *_keys(model)))
        return
    yield from ("[model]", *_keys(model))
    if identity.conditions.max_gap:
        yield from ("", "[check]", f"max_gap = {identity.conditions.max_gap}")


def _keys(table: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items()]


def _value(value: object) -> str:
    if isinstance(value, Guess):
        return _value(value.value)
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{k} = {_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    # JSON's escapes are TOML's, except that TOML also forbids a raw DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[^ -~]+", " ", text)[:300].rstrip()


def _use(key: str, use: DraftCall) -> list[str]:
    return [f"{key} = {_value(use.function.signature)}", *_arguments(f"{key}_args", use.args)]


def _call(use: DraftCall) -> str:
    return f"{_value(use.table)},  {_labels(use.args)}".rstrip(" #")


def _arguments(key: str, arguments: Sequence[Any]) -> list[str]:
    lines = (f"    {_value(each)},  {_labels(each)}".rstrip(" #") for each in arguments)
    return [f"{key} = [", *lines, "]"] if arguments else []


def _labels(value: Any) -> str:
    return _comment(
        ", ".join(dict.fromkeys(each.label for each in guesses_in(value) if each.label))
    )
