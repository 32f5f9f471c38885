"""From a description back to a target file: as tables, or as TOML with comments."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, is_dataclass
from decimal import Decimal
from typing import Any

from oracle_model.inputs.pairs import Pair
from oracle_model.targets.description import Description
from oracle_model.toolchain.abi import checksummed

Place = tuple[str | int, ...]
"""A table, a key or an item of a list, as in ("contract", "args", 0) or ("input", 1)."""
_SPREAD = ("code", "keys", "input_defaults")
"""The fields whose own keys stand in the table."""
_ONE_ITEM_A_LINE = ("args", "setup", "update", "update_args", "read_args")
_LONGEST_COMMENT = 300


@dataclass(frozen=True)
class Comments:
    beside: dict[Place, str] = field(default_factory=dict)
    above: dict[Place, list[str]] = field(default_factory=dict)
    """Those for the whole file are at ()."""
    below: dict[Place, list[str]] = field(default_factory=dict)


def tables_of(description: Description) -> dict[str, Any]:
    """What `read_description` turns into the same description."""
    tables = {
        "input": description.inputs,
        "dependency": description.dependencies,
        "contract": _contract_table(description),
        "action": description.actions or None,
        "model": description.model,
        "check": _plain(description.check) or None,
    }
    return {name: _plain(table) for name, table in tables.items() if table is not None}


def _contract_table(description: Description) -> dict[str, Any]:
    updates, table = description.contract.update, {}
    for key, value in _plain(description.contract).items():
        if key == "update" and len(updates) == 1 and updates[0].is_plain:
            value = value[0]
        if key in ("update", "read") and isinstance(value, dict):
            table[key] = value["call"]
            if "args" in value:
                table[f"{key}_args"] = value["args"]
        else:
            table[key] = value
    return table


def _plain(value: Any) -> Any:
    """The value in the types that TOML has, less what is not stated."""
    if isinstance(value, bytes):
        return checksummed(value)
    if isinstance(value, Pair):
        return str(value)
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    if not is_dataclass(value):
        return value
    table: dict[str, Any] = {}
    for key in (each.name for each in fields(value)):
        stated = getattr(value, key)
        if key in _SPREAD:
            table |= stated
        elif stated is not None and stated != ():
            table[key] = _plain(stated)
    return table


def toml_of(description: Description, comments: Comments | None = None) -> str:
    comments, tables = comments or Comments(), tables_of(description)
    parts = [f"{name} = []" for name, table in tables.items() if table == []]
    for name, table in tables.items():
        if isinstance(table, list):
            for number, item in enumerate(table):
                parts.append("\n".join(_table(f"[[{name}]]", item, (name, number), comments)))
        else:
            parts.append("\n".join(_table(f"[{name}]", table, (name,), comments)))
    if last := comments.below.get(()):
        parts.append("\n".join(map(_comment, last)))
    return "\n".join([*map(_comment, comments.above.get((), ())), "\n\n".join(parts), ""])


def key_lines(table: Mapping[str, Any]) -> list[str]:
    return [f"{_key(key)} = {_value(value)}" for key, value in table.items()]


def _table(
    heading: str, table: Mapping[str, Any], place: Place, comments: Comments
) -> Iterator[str]:
    def commented(line: str, *within: str | int) -> str:
        comment = comments.beside.get((*place, *within))
        return f"{line}  {_comment(comment)}" if comment else line

    keys = dict(table)
    answers = keys.pop("returns", None) if place[0] == "input" else None
    yield from map(_comment, comments.above.get(place, ()))
    yield heading
    for key, value in keys.items():
        if key in _ONE_ITEM_A_LINE and isinstance(value, list) and value:
            yield f"{key} = ["
            for number, item in enumerate(value):
                yield commented(f"    {_value(item)},", key, number)
            yield "]"
        else:
            yield commented(f"{_key(key)} = {_value(value)}", key)
    yield from map(_comment, comments.below.get(place, ()))
    if answers is not None:
        yield from ("[input.returns]", *key_lines(answers))


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z_][\w-]*", key, re.ASCII) else _value(key)


def _value(value: object) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(key_lines(value))} }}"
    if isinstance(value, Sequence) and not isinstance(value, str):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    # JSON's escapes are TOML's, except that TOML also forbids a raw DEL.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str) -> str:
    return "# " + re.sub(r"[^ -~]+", " ", text)[:_LONGEST_COMMENT].rstrip()
