"""A drafted target as TOML."""

import json
import re
from collections.abc import Sequence

from oracle_model.chain.abi import Entry
from oracle_model.targets.draft import Argument, Draft

_NOT_A_NAME = re.compile(r"[^A-Za-z0-9_$]")


def draft_toml(draft: Draft) -> str:
    lines = ["# Drafted from the ABI. Every value is a guess: check each against the source."]
    lines += ["[contract]", *(f"{key} = {_value(text)}" for key, text in draft.code.items())]
    lines += _arguments("args", draft.args)
    lines += [_choice("update", draft.updates), *_arguments("update_args", draft.update_args)]
    lines += [_choice("read", draft.reads), *_arguments("read_args", draft.read_args)]
    if draft.needs_index:
        lines.append(f"read_index = 0  # of ({', '.join(draft.reads[0].outputs)})")
    interval = f"interval = {draft.interval or 3600}  # the least seconds between samples"
    return "\n".join(
        [
            *lines,
            "price_decimals = 18  # of what goes in",
            "value_decimals = 18  # of what comes out",
            interval if draft.interval else f"# {interval}",
            "",
            "[model]",
            f'filter = "{draft.filter}"  # gema, tema, hema, ema, time-ema, twap, "file.py:Class"',
            f"period = {draft.period}  # samples, or seconds for time-ema and twap",
            "",
        ]
    )


def _value(value: str | int) -> str:
    """JSON's escapes are TOML's, except that TOML also forbids a raw DEL."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _choice(key: str, functions: Sequence[Entry]) -> str:
    others = ", ".join(each.signature for each in functions[1:4])
    return f"{key} = {_value(functions[0].signature)}" + f"  # or {others}" * bool(others)


def _arguments(key: str, arguments: Sequence[Argument]) -> list[str]:
    lines = [
        f"    {_value(each.guess)},  # {each.type} {_NOT_A_NAME.sub('', each.name)}".rstrip()
        for each in arguments
    ]
    return [f"{key} = [", *lines, "]"] if lines else []
