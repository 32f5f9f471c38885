"""Reading a target file. docs/targets.md describes every key."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from eth_abi.grammar import ABIType, TupleType, parse

from oracle_model.chain.abi import Abi, Entry
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, format_fixed
from oracle_model.filters.models import MAX_SECONDS, parse_model
from oracle_model.filters.oracle import SETTINGS
from oracle_model.tables import Table, read_toml, shown, suggest
from oracle_model.targets.arguments import checked, integer_range, mentions, to_address
from oracle_model.targets.code import CODE_KEYS, load_code
from oracle_model.targets.target import FEED, ORACLE, SENDER, Call, Check, Contract, Target, rescale

VERSION = 1
ROUND_DATA = ("uint80", "int256", "uint256", "uint256", "uint80")
_MAX_DECIMALS = 255
_CONTRACT_KEYS = (
    *CODE_KEYS,
    *("args", "address", "feed", "sender", "setup", "seeded", "interval", "heartbeat"),
    *("update", "update_args", "read", "read_args", "read_index"),
    *("price_decimals", "value_decimals", "state_decimals"),
)
_CHECK_KEYS = (
    *("exact", "tolerance", "allowance", "warmup"),
    *("min_price", "max_price", "min_gap", "max_gap"),
)


def load_target(path: Path) -> Target:
    tables = read_toml(path)
    try:
        return replace(parse_target(tables, path.absolute().parent), path=path.absolute())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_target(tables: Mapping[str, Any], folder: Path) -> Target:
    """The target that a file's tables describe. Its paths are relative to `folder`."""
    top = Table(tables, "the file", ("version", "contract", "dependency", "model", "check"))
    if top.integer("version", VERSION, 1, 2**31) != VERSION:
        raise InputError("it was written for a later oracle-model; upgrade the kit")
    if "contract" not in top:
        raise InputError("the file has no [contract] table")
    table = Table(tables["contract"], "[contract]", _CONTRACT_KEYS)
    table.require("update", "read")
    limits = Table(tables.get("check", {}), "[check]", _CHECK_KEYS)
    models = Table(tables.get("model", {}), "[model]", None)
    whole = _whole(models)
    model = parse_model(models.values, "[model]", folder) if "model" in top and not whole else None
    address = _address(table, "address")

    contracts: dict[str, Contract] = {}
    for dependency in top.items("dependency"):
        _add_dependency(dependency, contracts, folder)
    main = _add(ORACLE, table, contracts, folder, deployed=address is not None)
    ids, abi = ["feed", "sender", *contracts], main.artifact.abi
    setup = tuple(_setup_call(each, contracts, ids) for each in table.items("setup"))
    if address is not None:
        del contracts[ORACLE]

    update = _update(table, abi, ids)
    function = abi.function(table.text("read", ""))
    read = Call(function, checked(function, table.items("read_args"), ids, "read_args"))
    read_word, kind = value_word(function, table.values.get("read_index"))
    start_args = (*(each.args for each in contracts.values()), *(each.args for each in setup))
    feed = _address(table, "feed")
    if feed is None and mentions((start_args, update.args, read.args), "$feed"):
        feed = FEED
    if feed is None and "$price" not in update.args:
        raise InputError(
            f"no price can reach {main.artifact.name}: "
            + ('set feed = "0x..." to its feed\'s address' if address else 'put "$feed" in args')
            + ", or name an update that takes the price"
        )

    price_decimals = table.integer("price_decimals", 18, 0, _MAX_DECIMALS)
    target = Target(
        name=main.artifact.name,
        abi=abi,
        contracts=tuple(contracts.values()),
        update=update,
        read=read,
        check=Check(1, 1),
        read_word=read_word,
        signed=kind.startswith("int"),
        setup=setup,
        address=address,
        feed=feed,
        sender=_address(table, "sender") or SENDER,
        price_decimals=price_decimals,
        value_decimals=table.integer("value_decimals", 18, 0, 60),
        state_decimals=table.integer("state_decimals", 18, 0, 18),
        interval=table.integer("interval", None, 0, MAX_SECONDS),
        heartbeat=table.integer("heartbeat", None, 1, MAX_SECONDS),
        seeded=table.flag("seeded", mentions(start_args, "$price")),
        model=model,
        whole=whole,
        tables=tables,
    )
    if whole:
        return _as_whole(target, limits)
    return replace(target, check=_check(limits, target))


def value_word(function: Entry, index: object = None) -> tuple[int, str]:
    """Which word of a read's result holds the value, and that word's type."""
    words = [word for kind in function.outputs for word in _words(parse(kind))]
    usable = [i for i, kind in enumerate(words) if integer_range(kind) or kind == "bytes32"]
    names = list(function.output_names) if len(words) == len(function.outputs) else []
    returns = f"{function.signature} returns ({', '.join(words)})"
    if not usable:
        raise InputError(f"{returns}, in which there is no number to read")
    if index is None and tuple(words) == ROUND_DATA:
        index = 1
    elif index is None and len(usable) == 1:
        index = usable[0]
    elif isinstance(index, str) and index and index in names:
        index = names.index(index)
    if type(index) is not int or index not in usable or index >= 32:
        raise InputError(f"{returns}; set read_index to the value's name, or its place from 0")
    return index, words[index]


def _words(kind: ABIType) -> list[str]:
    if kind.is_dynamic:
        return [kind.to_type_str()]
    if kind.arrlist:
        return _words(kind.item_type) * min(int(kind.arrlist[-1][0]), 33)
    if isinstance(kind, TupleType):
        return [word for part in kind.components for word in _words(part)]
    return [kind.to_type_str()]


def _address(table: Table, key: str) -> bytes | None:
    if key not in table:
        return None
    address = to_address(table.values[key], f"{key} in {table.name}")
    if int.from_bytes(address) < 0x200:
        raise InputError(f"{key} in {table.name} is the zero address or a precompile's")
    return address


def _add_dependency(values: object, contracts: dict[str, Contract], folder: Path) -> None:
    table = Table(values, "[[dependency]]", ("id", "args", *CODE_KEYS))
    table.require("id")
    id_ = table.text("id", "")
    if not re.fullmatch(r"[A-Za-z]\w*", id_, re.ASCII):
        raise InputError(f"a dependency's id must be letters, digits and _, not {shown(id_)}")
    if id_ in ("feed", "sender", "price", ORACLE, *contracts):
        raise InputError(f"the id {id_!r} is already taken")
    _add(id_, table, contracts, folder)


def _add(
    id_: str, table: Table, contracts: dict[str, Contract], folder: Path, *, deployed: bool = False
) -> Contract:
    *libraries, contract = load_code(id_, table, folder)
    artifact = contract.artifact
    if deployed:
        if "args" in table:
            raise InputError("a contract with an address is not deployed again; remove args")
    else:
        if not artifact.code:
            raise InputError(
                f"{artifact.name} has no bytecode: it is abstract, an interface or a bare ABI. "
                "Give bytecode, or the address of a deployed one"
            )
        contracts.update({each.id: each for each in libraries if each.id not in contracts})
        for library in artifact.links.keys() - contracts.keys():
            raise InputError(f'{artifact.name} needs a [[dependency]] with id = "{library}"')
        ids = ["feed", "sender", *contracts]
        args = checked(artifact.abi.constructor, table.items("args"), ids, f"args in {table.name}")
        contract = replace(contract, args=args)
    contracts[id_] = contract
    return contract


def _setup_call(values: object, contracts: Mapping[str, Contract], ids: Collection[str]) -> Call:
    table = Table(values, "a setup call", ("call", "args", "to", "sender"))
    table.require("call")
    to = table.text("to", f"${ORACLE}")
    known = [f"${each}" for each in contracts]
    if to not in known:
        raise InputError(f"a setup call goes to the unknown {shown(to)}; {suggest(to, known)}")
    function = contracts[to[1:]].artifact.abi.function(table.text("call", ""))
    args = checked(function, table.items("args"), ids, "its setup call")
    return Call(function, args, to, _address(table, "sender"))


def _update(table: Table, abi: Abi, ids: Collection[str]) -> Call:
    function = abi.function(table.text("update", ""))
    takes_price = len(function.inputs) == 1 and integer_range(function.inputs[0])
    values = (
        ["$price"] if takes_price and "update_args" not in table else table.items("update_args")
    )
    args = checked(function, values, ids, "update_args")
    if sum(mentions(each, "$price") for each in args) != min(args.count("$price"), 1):
        raise InputError('update_args may hold "$price" once, and not inside a list')
    return Call(function, args)


def _check(table: Table, target: Target) -> Check:
    decimals = target.price_decimals
    if decimals > 60:
        raise InputError("price_decimals in [contract] must be at most 60")
    # The model holds 18 decimals, and the contract must be able to take and to show the price.
    least = 10 ** max(decimals - min(18, target.value_decimals, target.state_decimals), 0)
    most = rescale(MAX_PRICE, 18, decimals)
    if target.pushed:
        most = min(most, (integer_range(target.price_type) or range(2))[-1])

    def answer(key: str, default: str) -> int:
        scaled = Fraction(table.number(key, Decimal(default))) * 10**decimals
        whole = math.ceil(scaled) if key == "min_price" else math.floor(scaled)
        if key in table and not (scaled > 0 and 1 <= whole <= most):
            raise InputError(
                f"{key} in [check] must be above 0 and at most {format_fixed(most, decimals)}"
            )
        return min(max(whole, least), most)

    low, high = answer("min_price", "1e-6"), answer("max_price", "1e12")
    if low >= high:
        raise InputError("min_price in [check] must be below max_price")
    tolerance = table.number("tolerance", Decimal("1e-9"))
    if not 0 <= tolerance < 1:
        raise InputError("tolerance in [check] is a share of the value: at least 0 and below 1")
    min_gap = table.integer("min_gap", 0, 0, MAX_SECONDS)
    max_gap = table.integer("max_gap", 2**26, max(min_gap, target.interval or 1), 2**30)
    return Check(
        low,
        high,
        table.flag("exact", False),
        Fraction(tolerance),
        table.integer("allowance", None, 0, 10**40),
        min_gap,
        max_gap,
        table.choice("warmup", "refuse", ("refuse", "ignore")) == "ignore",
    )


def _whole(table: Table) -> str | None:
    if "oracle" not in table or "filter" in table:
        return None
    return Table(table.values, "[model] for a whole oracle", ["oracle"]).choice(
        "oracle", "", SETTINGS
    )


def _as_whole(target: Target, limits: Table) -> Target:
    """A target that must equal one of the kit's oracles takes everything from its `args`."""
    names = SETTINGS[target.whole or ""]
    args = target.contracts[-1].args if target.address is None else ()
    if (
        len(args) != 1 + len(names)
        or not mentions(args[0], "$feed")
        or any(type(each) is not int for each in args[1:])
        or (target.update.function.signature, target.read.function.signature)
        != ("update()", "latestRoundData()")
    ):
        raise InputError(
            f'oracle = "{target.whole}" needs args = ["$feed", {", ".join(names)}], '
            'update = "update()" and read = "latestRoundData()"'
        )
    if limits.values:
        raise InputError("a whole oracle is compared bit for bit on every input; remove [check]")
    return with_settings(target, args[1:], target.price_decimals)


def with_settings(target: Target, settings: tuple[int, ...], decimals: int) -> Target:
    """A whole-oracle target with other constructor arguments, on a feed of these decimals."""
    *others, main = target.contracts
    low = rescale(1, 18, decimals) or 1
    high = min(rescale(MAX_PRICE + 1, 18, decimals) - (decimals >= 18), 2**255 - 1)
    contract = {"args": ["$feed", *map(str, settings)], "price_decimals": decimals}
    return replace(
        target,
        contracts=(*others, replace(main, args=(main.args[0], *settings))),
        check=Check(min(low, high), high, exact=True, max_gap=2**40),
        price_decimals=decimals,
        interval=settings[-3],
        tables={**target.tables, "contract": {**target.tables["contract"], **contract}},
    )
