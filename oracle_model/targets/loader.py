"""Reading a target file. docs/targets.md describes every key."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from oracle_model.calls.arguments import account
from oracle_model.calls.functions import ORACLE, Call, result_words, value_place
from oracle_model.chain.forks import MAX_BLOCK, BlockChoice, fork_of
from oracle_model.chain.setup import SENDER
from oracle_model.chain.worlds import read_world
from oracle_model.errors import InputError
from oracle_model.filters.models.base import MAX_SECONDS, Model
from oracle_model.filters.models.registry import parse_model
from oracle_model.filters.models.user import UserModel
from oracle_model.inputs.base import Scope
from oracle_model.inputs.pairs import pair_in
from oracle_model.tables import Table, read_toml
from oracle_model.targets import inputs
from oracle_model.targets.checks import CHECK_KEYS, parse_check, parse_waivers, require_prices
from oracle_model.targets.contracts import DEPLOYMENT_KEYS, Deployments, dependency_tables
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.targets.kit import as_kit_oracle
from oracle_model.targets.market import market_of
from oracle_model.targets.target import Target
from oracle_model.toolchain.code import Code, load_code, locate

VERSION = 1
_TABLES = ("version", "input", "dependency", "contract", "action", "model", "check")
_CONTRACT_KEYS = (
    *DEPLOYMENT_KEYS,
    *("address", "feed", "sender", "seeded", "interval", "heartbeat", "block_time"),
    *("update", "update_args", "read", "read_args", "read_index", "invalid", "valid_index"),
    *("price_decimals", "value_decimals", "state_decimals"),
    *("pair", "l2", "trade", "world", "fork_block"),
)


def load_target(path: Path) -> Target:
    if path.is_dir() or path.suffix in (".sol", ".vy"):
        draft = "" if path.is_dir() else f"`oracle-model init {path} -o target.toml`, or "
        raise InputError(f"{path} is no target file; run {draft}`oracle-model scan` on its project")
    tables = read_toml(path)
    try:
        return replace(parse_target(tables, path.absolute().parent), path=path.absolute())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def on_fork(target: Target, url: str | None, block: BlockChoice = None) -> Target:
    """The target on the chain at `url`, if any: at this block, at its own, or at the latest."""
    return replace(target, fork=fork_of(url, block, target.fork_block))


def parse_target(tables: Mapping[str, Any], folder: Path, drafted: Code | None = None) -> Target:
    """The target that a file's tables describe. Its paths are relative to `folder`.

    A draft that is still being tried brings its contract's code, and may have unused inputs.
    """
    top = Table(tables, "the file", _TABLES)
    if top.integer("version", VERSION, 1, 2**31) != VERSION:
        raise InputError("it was written for a later oracle-model; upgrade the kit")
    if "contract" not in top:
        raise InputError("the file has no [contract] table")
    contract = Table(tables["contract"], "[contract]", _CONTRACT_KEYS)
    contract.require("read")
    limits = Table(tables.get("check", {}), "[check]", CHECK_KEYS)
    models = Table(tables.get("model", {}), "[model]", None)

    declared = inputs.input_tables(top.items("input"))
    dependencies = dependency_tables(top.items("dependency"))

    # 1. Compile every contract.
    compiled = [(table, load_code(table, folder)) for table in dependencies]
    code = drafted or load_code(contract, folder)

    # 2. Check the arguments and the calls against their ABIs.
    deployments = Deployments(inputs.input_ids(declared), inputs.token_abis(declared), folder)
    for table, own_code in compiled:
        deployments.add_dependency(table, own_code)
    target = _with_calls(top, contract, code, deployments, folder)

    # 3. Read the inputs.
    scope = Scope(ids=deployments.ids, abis=deployments.abis, contract=contract)
    target = inputs.with_inputs(target, declared, scope, may_be_unused=drafted is not None)

    # 4. Read the model, and the limits of the check.
    if "oracle" in models and "filter" not in models:
        oracle = as_kit_oracle(target, models, limits)
        return replace(oracle, check=replace(oracle.check, waivers=parse_waivers(limits)))
    model, formula = _model(models, target, folder) if "model" in top else (None, None)
    target = _with_market(replace(target, model=model, formula=formula))
    target = replace(target, check=parse_check(limits, target))
    _require_model_fits(target)
    require_prices(target, limits)
    return target


def _with_calls(
    top: Table, contract: Table, code: Code, deployments: Deployments, folder: Path
) -> Target:
    """The target with its contracts and its calls, and no inputs or model yet."""
    address = account(contract, "address")
    if address:
        deployments.add_deployed(contract, code)
    else:
        deployments.add(ORACLE, contract, code)
    world = contract.text("world", None)
    calls = deployments.calls
    read, updates = calls.read(contract), calls.updates(contract)
    return Target(
        name=code.artifact.name,
        abi=code.artifact.abi,
        compiler=None if address else code.compiler,
        code=code,
        contracts=tuple(deployments.contracts.values()),
        inputs=(),
        setup=calls.setup(contract),
        updates=updates,
        actions=tuple(map(calls.action, top.items("action"))),
        read=read,
        place=value_place(read.function, contract.values.get("read_index")),
        address=address,
        fork_block=contract.integer("fork_block", None, 0, MAX_BLOCK),
        world=None if world is None else read_world(locate(world, folder)),
        sender=account(contract, "sender") or SENDER,
        value_decimals=contract.integer("value_decimals", 18, 0, 60),
        state_decimals=contract.integer("state_decimals", 18, 0, 18),
        invalid=contract.integer("invalid", None, -(2**255), 2**256 - 1),
        valid_index=_valid_index(contract, read),
        interval=contract.integer("interval", None, 0, MAX_SECONDS),
        stated_block_time=contract.integer("block_time", None, 1, 3_600),
        pair=pair_in(contract),
        l2=contract.flag("l2", False),
        stated_trade=contract.flag("trade", None),
        tables=top.values,
    )


def _valid_index(contract: Table, read: Call) -> int | None:
    index = contract.integer("valid_index", None, 0, 2**16)
    if index is not None and result_words(read.function)[index : index + 1] != ["bool"]:
        raise InputError(
            f"valid_index must be the place of a bool that {read.function.name} returns"
        )
    return index


def _with_market(target: Target) -> Target:
    """The target with its market and, if it has no formula, the one that its `pair` implies."""
    counted = target.formula.ids if target.formula else ()
    target = replace(target, market=market_of(target.inputs, target.pair, counted))
    route = target.market.route
    if target.formula or route is None or (route == ((target.lead, 1),) and len(target.moving) < 2):
        return target
    return replace(target, formula=target.product_of(route))


def _model(table: Table, target: Target, folder: Path) -> tuple[Model | None, Formula | None]:
    values = dict(table.values)
    formula = None
    # A user's model class may have a parameter named price. It is taken as a formula only if the
    # target declares inputs.
    is_users = ":" in table.text("filter", "") and "input" not in target.tables
    if "price" in values and not is_users:
        ids = [each.id for each in target.inputs if each.traits.has_price]
        formula = parse_formula(table.text("price", ""), ids)
        if target.moving and not any(e.moves and e.id in formula.ids for e in target.inputs):
            raise InputError("price in [model] has no input that moves")
        del values["price"]
        if not values:
            return None, formula
    return parse_model(values, "[model]", folder, with_rules=True), formula


def _require_model_fits(target: Target) -> None:
    model = target.model
    if model is None:
        return
    if target.formula is None and len(target.moving) > 1:
        first, second, *_ = (target.inputs[position].id for position in target.moving)
        raise InputError(
            f'several inputs move, so [model] needs price, as in "{first}" or "{first} / {second}"'
            "; or give each input and [contract] its pair"
        )
    if model.rules.calendar and not target.interval:
        raise InputError('clock = "calendar" in [model] needs interval in [contract]')
    for action in target.actions:
        method = action.model_method
        if method is not None and not (isinstance(model, UserModel) and model.has_method(method)):
            raise InputError(
                f"model in the action {action.function.signature} must name a method of your own "
                f"class, and {model.label} has no {method!r}"
            )
