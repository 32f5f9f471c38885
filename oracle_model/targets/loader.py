"""From a target's description to the target: its code, its calls, its inputs and its model."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from oracle_model.calls.functions import ORACLE, Call, result_words, value_place
from oracle_model.chain.forks import BlockChoice, fork_of
from oracle_model.chain.setup import SENDER
from oracle_model.chain.worlds import read_world
from oracle_model.errors import InputError
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.registry import ORACLES, parse_model
from oracle_model.filters.models.user import UserModel
from oracle_model.inputs.base import Scope
from oracle_model.tables import Table, read_toml
from oracle_model.targets import inputs
from oracle_model.targets.checks import check_of, require_prices
from oracle_model.targets.contracts import Deployments, code_of
from oracle_model.targets.description import DeploymentDescription, Description
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.targets.kit import as_kit_oracle
from oracle_model.targets.market import market_of
from oracle_model.targets.parts import PARTS, as_part
from oracle_model.targets.reading import read_description
from oracle_model.targets.target import Target
from oracle_model.toolchain.code import Code, locate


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
    return replace(target, fork=fork_of(url, block, target.description.contract.fork_block))


def parse_target(tables: Mapping[str, Any], folder: Path) -> Target:
    return target_of(read_description(tables), folder)


def target_of(
    description: Description, folder: Path, drafted: Mapping[str, Code] | None = None
) -> Target:
    """The paths in `description` are relative to `folder`.

    A draft that is still being tried brings its contracts' code by id, and may have unused inputs.
    """
    declared = description.inputs or ()

    # 1. Compile every contract.
    def compiled(stated: DeploymentDescription) -> Code:
        return drafted[stated.id or ORACLE] if drafted else code_of(stated, folder)

    dependencies = [(stated, compiled(stated)) for stated in description.dependencies or ()]
    code = compiled(description.contract)

    # 2. Check the arguments and the calls against their ABIs.
    deployments = Deployments(inputs.input_ids(declared), inputs.token_abis(declared), folder)
    for stated, own_code in dependencies:
        deployments.add_dependency(stated, own_code)
    target = _with_calls(description, code, deployments, folder)

    # 3. Read the inputs.
    read_args = description.contract.read.args or ()
    scope = Scope(ids=deployments.ids, abis=deployments.abis, read_args=read_args)
    target = inputs.with_inputs(target, scope, may_be_unused=drafted is not None)

    # 4. Read the model, and the limits of the check.
    if description.model is not None:
        table = Table(description.model, "[model]", None)
        if "oracle" in table and "filter" not in table:
            table = Table(table.values, "[model] for a whole oracle", ["oracle"])
            kind = table.choice("oracle", "", [*ORACLES, *PARTS])
            return as_part(target, kind) if kind in PARTS else as_kit_oracle(target, kind)
        model, formula = _model(table, target, folder)
        target = replace(target, model=model, formula=formula)
    target = replace(_with_market(target), check=check_of(target))
    _require_model_fits(target)
    require_prices(target)
    return target


def _with_calls(
    description: Description, code: Code, deployments: Deployments, folder: Path
) -> Target:
    """The target with its contracts and its calls, and no inputs or model yet."""
    stated = description.contract
    if stated.address:
        deployments.add_deployed(stated, code)
    else:
        deployments.add(stated, code)
    calls = deployments.calls
    read, updates = calls.read(stated.read), calls.updates(stated.update)
    _require_flag_at(stated.valid_index, read)
    return Target(
        description=description,
        code=code,
        contracts=tuple(deployments.contracts.values()),
        inputs=(),
        setup=calls.setup(stated.setup),
        updates=updates,
        actions=tuple(map(calls.action, description.actions)),
        read=read,
        place=value_place(read.function, stated.read_index),
        address=stated.address,
        world=None if stated.world is None else read_world(locate(stated.world, folder)),
        sender=stated.sender or SENDER,
        value_decimals=18 if stated.value_decimals is None else stated.value_decimals,
        state_decimals=18 if stated.state_decimals is None else stated.state_decimals,
        interval=stated.interval,
        skips_same_round=stated.same_round == "skips",
        pair=stated.pair,
    )


def _require_flag_at(index: int | None, read: Call) -> None:
    if index is not None and result_words(read.function)[index : index + 1] != ["bool"]:
        raise InputError(
            f"valid_index must be the place of a bool that {read.function.name} returns"
        )


def _with_market(target: Target) -> Target:
    """The target with its market and, if it has no formula, the one that its `pair` implies."""
    counted = target.formula.ids if target.formula else ()
    target = replace(target, market=market_of(target.inputs, target.pair, counted))
    route = target.market.route
    if (
        target.formula
        or route is None
        or (route == ((target.prices.lead, 1),) and len(target.prices.moving) < 2)
    ):
        return target
    return replace(target, formula=target.prices.product_of(route))


def _model(table: Table, target: Target, folder: Path) -> tuple[Model | None, Formula | None]:
    values = dict(table.values)
    formula = None
    # A user's model class may have a parameter named price. It is taken as a formula only if the
    # target declares inputs.
    is_users = ":" in table.text("filter", "") and target.description.inputs is None
    if "price" in values and not is_users:
        ids = [each.id for each in target.inputs if each.traits.has_price]
        formula = parse_formula(table.text("price", ""), ids)
        if target.prices.moving and not any(e.moves and e.id in formula.ids for e in target.inputs):
            raise InputError("price in [model] has no input that moves")
        del values["price"]
        if not values:
            return None, formula
    return parse_model(values, "[model]", folder, with_rules=True), formula


def _require_model_fits(target: Target) -> None:
    model = target.model
    if model is None:
        return
    if target.formula is None and len(target.prices.moving) > 1:
        first, second, *_ = (target.inputs[position].id for position in target.prices.moving)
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
