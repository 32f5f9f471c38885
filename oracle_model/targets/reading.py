"""From a target file's tables to its description. Each key is checked for its type and range."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from typing import Any

from oracle_model.calls.arguments import account
from oracle_model.calls.description import CALL_KEYS, CallDescription
from oracle_model.calls.functions import ORACLE
from oracle_model.chain.forks import MAX_BLOCK
from oracle_model.errors import InputError
from oracle_model.filters.models.base import MAX_SECONDS
from oracle_model.inputs.pairs import pair_in
from oracle_model.tables import Table, shown
from oracle_model.targets.description import (
    CheckDescription,
    ContractDescription,
    DeploymentDescription,
    Description,
    InputDescription,
)
from oracle_model.targets.input_kinds import INPUTS
from oracle_model.toolchain.code import CODE_KEYS

VERSION = 1
MAX_INPUTS = 32
RESERVED_IDS = ("sender", "price", ORACLE)
PRICE_KEYS = ("steady", "min_price", "max_price", "usual_price")
"""The keys that any kind of input has for its price."""
_TABLES = ("version", "input", "dependency", "contract", "action", "model", "check")
_DEPLOYMENT_KEYS = (*CODE_KEYS, "args", "setup", "proxy")
_SAME_ROUND = ("samples", "skips")
_INPUT_KEYS = ("id", "kind", "pair", "guessed")
_INPUT_DEFAULTS = ("feed", "price_decimals", "heartbeat")
_CONTRACT_KEYS = (
    *_DEPLOYMENT_KEYS,
    *_INPUT_DEFAULTS,
    *("update", "update_args", "read", "read_args", "read_index", "invalid", "valid_index"),
    *("world", "fork_block", "address", "sender", "trade", "seeded", "same_round", "pair", "l2"),
    *("value_decimals", "state_decimals", "block_time", "interval", "guessed"),
)


def read_description(tables: Mapping[str, Any]) -> Description:
    top = Table(tables, "the file", _TABLES)
    if top.integer("version", VERSION, 1, 2**31) != VERSION:
        raise InputError("it was written for a later oracle-model; upgrade the kit")
    if "contract" not in top:
        raise InputError("the file has no [contract] table")
    actions = (Table(values, "[[action]]", (*CALL_KEYS, "model")) for values in top.items("action"))
    return Description(
        contract=_contract(Table(tables["contract"], "[contract]", _CONTRACT_KEYS)),
        check=_check(tables.get("check", {})),
        model=Table(tables["model"], "[model]", None).values if "model" in top else None,
        inputs=_inputs(top.items("input")) if "input" in top else None,
        dependencies=_dependencies(top.items("dependency")) if "dependency" in top else None,
        actions=tuple(map(CallDescription.read, actions)),
    )


def _inputs(listed: Sequence[object]) -> tuple[InputDescription, ...]:
    if len(listed) > MAX_INPUTS:
        raise InputError(f"the file has more than the limit of {MAX_INPUTS} inputs")
    inputs: dict[str, InputDescription] = {}
    for values in listed:
        id_ = _checked_id(Table(values, "[[input]]", None), inputs)
        table = Table(values, f"the input {id_}", None)
        table.require("kind")
        kind = table.choice("kind", "", INPUTS)
        table = Table(values, table.name, (*_INPUT_KEYS, *INPUTS[kind].keys, *PRICE_KEYS))
        keys = {key: value for key, value in table.values.items() if key not in ("id", "kind")}
        inputs[id_] = InputDescription(id=id_, kind=kind, keys=keys)
    return tuple(inputs.values())


def _dependencies(listed: Sequence[object]) -> tuple[DeploymentDescription, ...]:
    tables = (Table(values, "[[dependency]]", ("id", *_DEPLOYMENT_KEYS)) for values in listed)
    return tuple(
        DeploymentDescription(id=_checked_id(table, ()), **_deployment(table)) for table in tables
    )


def _checked_id(table: Table, taken: Collection[str]) -> str:
    table.require("id")
    id_ = table.text("id", "")
    if not re.fullmatch(r"[A-Za-z]\w*", id_, re.ASCII):
        raise InputError(f"id in {table.name} must be letters, digits and _, not {shown(id_)}")
    if id_ in (*RESERVED_IDS, *taken):
        raise InputError(f"the id {id_!r} is already taken")
    return id_


def _deployment(table: Table) -> dict[str, Any]:
    """The fields that a dependency and the contract under test have in common."""
    calls = (Table(values, "a setup call", CALL_KEYS) for values in table.items("setup"))
    return {
        "code": {key: value for key, value in table.values.items() if key in CODE_KEYS},
        "args": table.items("args") if "args" in table else None,
        "setup": tuple(map(CallDescription.read, calls)),
        "proxy": table.flag("proxy", None),
    }


def _contract(table: Table) -> ContractDescription:
    table.require("read")
    return ContractDescription(
        **_deployment(table),
        update=_updates(table),
        read=_plain_call(table, "read"),
        read_index=table.values.get("read_index"),
        world=table.text("world", None),
        fork_block=table.integer("fork_block", None, 0, MAX_BLOCK),
        address=account(table, "address"),
        sender=account(table, "sender"),
        input_defaults={key: table.values[key] for key in _INPUT_DEFAULTS if key in table},
        trade=table.flag("trade", None),
        seeded=table.flag("seeded", None),
        same_round=table.choice("same_round", "", _SAME_ROUND) if "same_round" in table else None,
        invalid=table.integer("invalid", None, -(2**255), 2**256 - 1),
        valid_index=table.integer("valid_index", None, 0, 2**16),
        value_decimals=table.integer("value_decimals", None, 0, 60),
        state_decimals=table.integer("state_decimals", None, 0, 18),
        pair=pair_in(table),
        l2=table.flag("l2", None),
        block_time=table.integer("block_time", None, 1, 3_600),
        interval=table.integer("interval", None, 0, MAX_SECONDS),
        guessed=table.flag("guessed", None),
    )


def _plain_call(table: Table, key: str) -> CallDescription:
    """A call that is given by two keys, such as `read` and `read_args`."""
    args = table.items(f"{key}_args") if f"{key}_args" in table else None
    return CallDescription(call=table.text(key, ""), args=args)


def _updates(table: Table) -> tuple[CallDescription, ...]:
    if "update" not in table:
        if "update_args" in table:
            raise InputError("update_args in [contract] needs update")
        return ()
    if not isinstance(table.values["update"], list):
        return (_plain_call(table, "update"),)
    if "update_args" in table:
        raise InputError("with a list of updates, each has its own args; remove update_args")
    listed = ({"call": item} if isinstance(item, str) else item for item in table.items("update"))
    return tuple(CallDescription.read(Table(item, "an update", CALL_KEYS)) for item in listed)


def _check(values: object) -> CheckDescription:
    table = Table(values, "[check]", [field.name for field in fields(CheckDescription)])

    def choice(key: str, *choices: str) -> str | None:
        return table.choice(key, "", choices) if key in table else None

    tolerance = table.number("tolerance", None)
    if tolerance is not None and not 0 <= tolerance < 1:
        raise InputError("tolerance in [check] is a share of the value: at least 0 and below 1")
    return CheckDescription(
        exact=table.flag("exact", None),
        tolerance=tolerance,
        allowance=table.integer("allowance", None, 0, 10**40),
        warmup=choice("warmup", "refuse", "ignore"),
        reads=choice("reads", "any", "current"),
        min_price=table.number("min_price", None),
        max_price=table.number("max_price", None),
        min_gap=table.integer("min_gap", None, 0, MAX_SECONDS),
        max_gap=table.integer("max_gap", None, 1, 2**30),
        waive=_waivers(table) or None,
    )


def _waivers(check: Table) -> dict[str, str]:
    table = Table(check.values.get("waive", {}), "waive in [check]", None)
    reasons = {name: " ".join(table.text(name, "").split()) for name in table.values}
    for name, reason in reasons.items():
        if not reason:
            raise InputError(f"waive in [check] needs a reason for {shown(name)}")
    return reasons
