"""Reading a target's inputs, both those in [[input]] and those that its arguments imply."""

import math
from collections.abc import Sequence
from dataclasses import replace

from oracle_model.chain.abi import Abi
from oracle_model.chain.arguments import account
from oracle_model.chain.bundled import mock
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.inputs.base import MAX_DECIMALS, Input, Scope, heartbeat_of, scaled
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.pairs import pair_in
from oracle_model.inputs.pushed import PUSHED_ID, Pushed
from oracle_model.inputs.token import Token
from oracle_model.tables import Table
from oracle_model.targets.contracts import checked_id
from oracle_model.targets.input_kinds import INPUTS

FEED = "feed"
"""The id of the Chainlink input that a target has without declaring it."""
MAX_INPUTS = 32
_PRICE_KEYS = ("steady", "min_price", "max_price", "usual_price")
_FROM_CONTRACT = {"decimals": "price_decimals", "heartbeat": "heartbeat"}
"""The keys of an input that [contract] gives a default for."""


def input_tables(listed: Sequence[object]) -> dict[str, Table]:
    """Each [[input]] by its id, with its keys checked against its kind's."""
    if len(listed) > MAX_INPUTS:
        raise InputError(f"the file has more than the limit of {MAX_INPUTS} inputs")
    tables: dict[str, Table] = {}
    for values in listed:
        table = Table(values, "[[input]]", None)
        id_ = checked_id(table, tables)
        table = Table(values, f"the input {id_}", None)
        table.require("kind")
        kind = INPUTS[table.choice("kind", "", INPUTS)]
        tables[id_] = Table(values, table.name, ("id", "kind", "pair", *kind.keys, *_PRICE_KEYS))
    return tables


def input_ids(tables: dict[str, Table]) -> list[str]:
    """Every address of the inputs that an argument may name."""
    ids = []
    for id_, table in tables.items():
        ids += [id_, *(f"{id_}.{part}" for part in INPUTS[table.choice("kind", "", INPUTS)].parts)]
    return ids if FEED in ids else [*ids, FEED]


def token_abis(tables: dict[str, Table]) -> dict[str, Abi]:
    """The inputs' tokens, which a target's calls may mint and approve."""
    ids = [id_ for id_ in input_ids(tables) if id_.partition(".")[2] in ("base", "quote", "asset")]
    ids += [id_ for id_, table in tables.items() if table.choice("kind", "", INPUTS) == Token.kind]
    return {id_: mock("MockToken").abi for id_ in ids}


def declared_input(id_: str, table: Table, scope: Scope) -> Input:
    kind, contract = INPUTS[table.choice("kind", "", INPUTS)], scope.contract
    defaults = {
        key: contract.values[theirs]
        for key, theirs in (_FROM_CONTRACT | ({"address": "feed"} if id_ == FEED else {})).items()
        if key in kind.keys and theirs in contract
    }
    source = kind.parse(id_, Table(defaults | dict(table.values), table.name, None), scope)
    given = [key for key in _PRICE_KEYS if key in table]
    if "pair" in table and not source.traits.has_price:
        raise InputError(f"pair does not apply to {table.name}: it has no price")
    if given and (not source.traits.has_price or isinstance(source, Observed)):
        raise InputError(f"{given[0]} does not apply to {table.name}: it has no price to set")
    if "steady" in given and len(given) > 1:
        raise InputError(f"{table.name} is steady, so it has no {given[1]}")
    steady, lowest, highest, usual = (_answer(source, table, key) for key in _PRICE_KEYS)
    return replace(
        source, pair=pair_in(table), steady=steady, lowest=lowest, highest=highest, usual=usual
    )


def implied_feed(contract: Table) -> Input:
    return Chainlink(
        id=FEED,
        decimals=contract.integer("price_decimals", 18, 0, MAX_DECIMALS),
        heartbeat=heartbeat_of(contract),
        address=account(contract, "feed"),
    )


def implied_push(contract: Table) -> Input:
    return Pushed(id=PUSHED_ID, decimals=contract.integer("price_decimals", 18, 0, MAX_DECIMALS))


def _answer(source: Input, table: Table, key: str) -> int | None:
    price = table.number(key, None)
    if price is None:
        return None
    exact = scaled(price, source.decimals)
    answer = math.ceil(exact) if key == "min_price" else math.floor(exact)
    if answer not in source.sound or answer not in source.traits.showable:
        low = format_fixed(max(source.sound.start, source.traits.showable.start), source.decimals)
        high = format_fixed(source.sound.stop - 1, source.decimals)
        raise InputError(f"{key} in {table.name} must be a price from {low} to {high}")
    return answer
