"""A drafted target as TOML."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from oracle_model.report.identity import REMINDER, identity_sentence, model_table
from oracle_model.targets.drafting.arguments import Argument
from oracle_model.targets.drafting.draft import Draft, DraftCall
from oracle_model.verify.diagnosis.fit import Identity


def draft_toml(draft: Draft, identity: Identity | None = None, obstacle: str | None = None) -> str:
    """`identity` is what the contract turned out to be, and `obstacle` why none was found."""
    lines = ["# Every value is a guess: check each against the source and the deployment."]
    for id_, keys in draft.inputs.items():
        lines += ["[[input]]", *_keys({"id": id_, **keys}), ""]
    lines += ["[contract]", *_keys(draft.code), *_arguments("args", draft.args)]
    if draft.proxy:
        lines.append("proxy = true")
    if draft.setup:
        lines += ["setup = [", *(f"    {_setup_call(each)}" for each in draft.setup), "]"]
    if draft.update:
        lines += [_choice("update", draft.update), *_arguments("update_args", draft.update.args)]
    lines += [_choice("read", draft.read), *_arguments("read_args", draft.read.args)]
    if draft.needs_index:
        lines.append(f"read_index = 0  # of ({', '.join(draft.read.function.outputs)})")
    return "\n".join([*lines, *_measured(draft, identity, obstacle), ""])


def _measured(draft: Draft, identity: Identity | None, obstacle: str | None) -> Iterator[str]:
    """The keys that a run of the contract can settle."""
    if draft.update and not draft.inputs:
        yield "price_decimals = 18  # of what goes in"
    decimals = identity.target.value_decimals if identity else 18
    yield f"value_decimals = {decimals}  # of what comes out"
    if identity and identity.target.interval:
        yield f"interval = {identity.target.interval}  # the least seconds between samples"
    elif draft.update and not identity:
        yield "# interval = 3600  # the least seconds between samples"
    yield ""
    if identity:
        yield _comment(identity_sentence(identity))
        yield f"# {REMINDER} Write here what it should be."
    else:
        yield _comment(f"A guess from names. No model was fitted to the contract: {obstacle}")
    yield "[model]"
    yield from _keys(model_table(identity) if identity else draft.model)
    if identity and identity.conditions.max_gap:
        yield from ("", "[check]", f"max_gap = {identity.conditions.max_gap}")


def _keys(table: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_value(value)}" for key, value in table.items()]


def _value(value: object) -> str:
    if isinstance(value, Argument):
        return _value(value.guess)
    if isinstance(value, Mapping):
        return f"{{ {', '.join(f'{_value(k)} = {_value(v)}' for k, v in value.items())} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    # JSON's escapes are TOML's, except that TOML also forbids a raw DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[^ -~]+", " ", text)[:300].rstrip()


def _choice(key: str, call: DraftCall) -> str:
    line = f"{key} = {_value(call.function.signature)}"
    if not call.others:
        return line
    return f"{line}  {_comment('or ' + ', '.join(each.signature for each in call.others))}"


def _setup_call(call: DraftCall) -> str:
    line = f"{{ call = {_value(call.function.signature)}, args = {_value(call.args)} }},"
    return f"{line}  {_comment(', '.join(each.parameter.name for each in call.args))}".rstrip(" #")


def _arguments(key: str, arguments: Sequence[Argument]) -> list[str]:
    return [f"{key} = [", *_argument_lines(arguments, "    "), "]"] if arguments else []


def _argument_lines(arguments: Sequence[Argument], indent: str) -> Iterator[str]:
    for each in arguments:
        if isinstance(each.guess, tuple):
            yield f"{indent}[  {_comment(each.parameter.name)}"
            yield from _argument_lines(each.guess, indent + "    ")
            yield f"{indent}],"
        else:
            declared = f"{each.parameter.type} {each.parameter.name}"
            yield f"{indent}{_value(each.guess)},  {_comment(declared)}"
