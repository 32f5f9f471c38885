"""Reading a target file. docs/targets.md describes every key."""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from oracle_model.chain.arguments import AddressOf, Price, PythUpdate, account, leaves
from oracle_model.chain.functions import ORACLE, Call, result_words, value_place
from oracle_model.chain.setup import SENDER
from oracle_model.chain.worlds import read_world
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, WAD, format_fixed
from oracle_model.filters.models.base import MAX_SECONDS, Model
from oracle_model.filters.models.registry import parse_model
from oracle_model.filters.models.user import UserModel
from oracle_model.inputs.base import Input, Scope
from oracle_model.inputs.pairs import pair_in
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.stub import Stub
from oracle_model.tables import Table, read_toml, shown
from oracle_model.targets import inputs
from oracle_model.targets.code import Code, load_code, locate
from oracle_model.targets.contracts import DEPLOYMENT_KEYS, Deployments
from oracle_model.targets.formula import Formula, parse_formula
from oracle_model.targets.kit import as_kit_oracle
from oracle_model.targets.market import market_of
from oracle_model.targets.target import Check, Target

VERSION = 1
_TABLES = ("version", "input", "dependency", "contract", "action", "model", "check")
_CONTRACT_KEYS = (
    *DEPLOYMENT_KEYS,
    *("address", "feed", "sender", "seeded", "interval", "heartbeat", "block_time"),
    *("update", "update_args", "read", "read_args", "read_index", "invalid", "valid_index"),
    *("price_decimals", "value_decimals", "state_decimals"),
    *("pair", "l2", "trade", "world"),
)
_CHECK_KEYS = (
    *("exact", "tolerance", "allowance", "warmup", "reads", "waive"),
    *("min_price", "max_price", "min_gap", "max_gap"),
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
    limits = Table(tables.get("check", {}), "[check]", _CHECK_KEYS)
    models = Table(tables.get("model", {}), "[model]", None)

    target = _without_model(top, contract, folder, drafted)
    if "oracle" in models and "filter" not in models:
        oracle = as_kit_oracle(target, models, limits)
        return replace(oracle, check=replace(oracle.check, waivers=_waivers(limits)))
    model, formula = _model(models, target, folder) if "model" in top else (None, None)
    target = _with_market(replace(target, model=model, formula=formula))
    target = replace(target, check=_check(limits, target))
    _require_model_fits(target)
    _require_prices(target, limits)
    return target


def _without_model(top: Table, contract: Table, folder: Path, drafted: Code | None) -> Target:
    declared = inputs.input_tables(top.items("input"))
    deployments = Deployments(inputs.input_ids(declared), inputs.token_abis(declared), folder)
    for dependency in top.items("dependency"):
        deployments.add_dependency(dependency)
    address = account(contract, "address")
    code = drafted or load_code(contract, folder)
    if address:
        deployments.add_deployed(contract, code)
    else:
        deployments.add(ORACLE, contract, code)
    world = contract.text("world", None)
    calls = deployments.calls
    read, updates = calls.read(contract), calls.updates(contract)
    target = Target(
        name=code.artifact.name,
        abi=code.artifact.abi,
        compiler=None if address else code.compiler,
        contracts=tuple(deployments.contracts.values()),
        inputs=(),
        setup=calls.setup(contract),
        updates=updates,
        actions=tuple(map(calls.action, top.items("action"))),
        read=read,
        place=value_place(read.function, contract.values.get("read_index")),
        address=address,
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
    scope = Scope(ids=deployments.ids, abis=deployments.abis, contract=contract)
    sources = [inputs.declared_input(id_, table, scope) for id_, table in declared.items()]
    sources = _with_implied(sources, target, contract, may_be_unused=drafted is not None)
    target = _with_pyth_updates(replace(target, inputs=tuple(sources)))
    if target.stated_trade and not updates:
        raise InputError("trade in [contract] needs update")

    starting = [each.args for each in target.contracts]
    starting += [
        each.args for each in (*(c for e in target.contracts for c in e.setup), *target.setup)
    ]
    given_price = any(isinstance(each, Price) for each in leaves(tuple(starting)))
    lead = target.inputs[target.lead]
    likely = given_price or not updates or target.observes or lead.traits.keeps_running_total
    return replace(
        target,
        seeded=contract.flag("seeded", likely),
        seeded_is_open="seeded" not in contract and bool(declared),
    )


def _valid_index(contract: Table, read: Call) -> int | None:
    index = contract.integer("valid_index", None, 0, 2**16)
    if index is not None and result_words(read.function)[index : index + 1] != ["bool"]:
        raise InputError(
            f"valid_index must be the place of a bool that {read.function.name} returns"
        )
    return index


def _with_market(target: Target) -> Target:
    """With no formula of its own, a model takes the price of the pair that the contract claims."""
    counted = target.formula.ids if target.formula else ()
    target = replace(target, market=market_of(target.inputs, target.pair, counted))
    route = target.market.route
    if target.formula or route is None or (route == ((target.lead, 1),) and len(target.moving) < 2):
        return target
    return replace(target, formula=target.product_of(route))


def _with_pyth_updates(target: Target) -> Target:
    """A payable call brings Pyth's fee for each item in its lists of bytes."""
    pyths = {each.id: each for each in target.inputs if isinstance(each, Pyth)}
    arguments = leaves(tuple(each.args for each in target.calls))
    pulled = {each.id for each in arguments if isinstance(each, PythUpdate)}
    for id_ in pulled - pyths.keys():
        raise InputError(f'"${id_}.update" needs an input {id_} of the kind pyth')
    if not pyths:
        return target

    def items(call: Call) -> int:
        pairs = zip(call.function.inputs, call.args, strict=True)
        listed = sum(len(each) for kind, each in pairs if kind == "bytes[]")
        return listed or sum(isinstance(each, PythUpdate) for each in leaves(call.args))

    def paying(call: Call) -> Call:
        if call.value or not call.function.payable or isinstance(call.sender, AddressOf):
            return call
        return replace(call, value=items(call) * max(each.fee for each in pyths.values()))

    # A contract that takes no ether would have to pay from its own, so updates are then free.
    is_unpaid = any(items(each) and not paying(each).value for each in target.updates)

    def adjusted(source: Input) -> Input:
        if not isinstance(source, Pyth):
            return source
        fee = 0 if is_unpaid and not target.states_of(source, "fee") else source.fee
        return replace(source, is_pulled=source.id in pulled, fee=fee)

    return replace(
        target,
        inputs=tuple(map(adjusted, target.inputs)),
        updates=tuple(map(paying, target.updates)),
        actions=tuple(map(paying, target.actions)),
        setup=tuple(map(paying, target.setup)),
    )


def _with_implied(
    sources: list[Input], target: Target, contract: Table, *, may_be_unused: bool
) -> list[Input]:
    """The declared inputs, then "$feed" if it is named, then "$price" if nothing else moves."""
    calls = target.calls
    values = [each.args for each in target.contracts]
    values += [(each.args, each.sender) for each in calls]
    answers = [answer for each in sources if isinstance(each, Stub) for answer in each.answers]
    values += [(each.values, each.asks and AddressOf(each.asks[0])) for each in answers]
    named = {e.id.partition(".")[0] for e in leaves(tuple(values)) if isinstance(e, AddressOf)}
    if inputs.FEED not in (each.id for each in sources) and (
        inputs.FEED in named or "feed" in contract
    ):
        sources.append(inputs.implied_feed(contract))
    for source in () if may_be_unused else sources:
        if source.traits.artifacts and source.id not in named and source.address is None:
            raise InputError(
                f'nothing leads to the input {source.id}: put "${source.id}" in args, '
                "or give the input the address that the contract reads"
            )
    if not any(each.moves for each in sources):
        has_price = any(each.traits.has_price for each in sources)
        # An audit can still attack the contracts that it reads.
        if not (target.pushed or sources or {"dependency", "input"} & {*target.tables}):
            raise InputError(f"no price can reach {target.name}: {_way_in(target)}")
        if target.pushed or not has_price:
            sources.append(inputs.implied_push(contract))
    places = [each.address for each in sources if each.address]
    if len({*places, target.address, target.sender}) < len(places) + 2:
        raise InputError("each input's address, the contract's and the sender's must all differ")
    for call in calls:
        if isinstance(call.sender, AddressOf):
            senders = [each.id for each in sources if isinstance(each, Stub)]
            if call.sender.id not in senders:
                raise InputError(f'the sender "${call.sender.id}" must be an address, or a stub')
    return sources


def _way_in(target: Target) -> str:
    if target.address:
        return 'set feed = "0x..." to its feed\'s address, or name an update that takes the price'
    return 'put "$feed" in args, or name an update that takes the price'


def _model(table: Table, target: Target, folder: Path) -> tuple[Model | None, Formula | None]:
    values = dict(table.values)
    formula = None
    # A user's class may have a key of this name too, but one that is no formula of inputs.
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


def _check(table: Table, target: Target) -> Check:
    tolerance = table.number("tolerance", Decimal("1e-9"))
    if not 0 <= tolerance < 1:
        raise InputError("tolerance in [check] is a share of the value: at least 0 and below 1")
    min_gap = table.integer("min_gap", 0, 0, MAX_SECONDS)
    unit = target.stated_block_time or 1
    least_max_gap = -(-max(min_gap, target.interval or 1) // unit) * unit
    usual = Check()
    return Check(
        min_price=Fraction(table.number("min_price", usual.min_price)),
        max_price=Fraction(table.number("max_price", usual.max_price)),
        exact=table.flag("exact", False),
        tolerance=Fraction(tolerance),
        allowance=table.integer("allowance", None, 0, 10**40),
        min_gap=min_gap,
        max_gap=table.integer("max_gap", usual.max_gap, least_max_gap, 2**30),
        ignore_warmup=table.choice("warmup", "refuse", ("refuse", "ignore")) == "ignore",
        current_reads=table.choice("reads", "any", ("any", "current")) == "current",
        waivers=_waivers(table),
    )


def _waivers(check: Table) -> dict[str, str]:
    table = Table(check.values.get("waive", {}), "waive in [check]", None)
    reasons = {name: table.text(name, "").strip() for name in table.values}
    for name, reason in reasons.items():
        if not reason:
            raise InputError(f"waive in [check] needs a reason for {shown(name)}")
    return reasons


def _require_prices(target: Target, limits: Table) -> None:
    """Each moving input must have a range to move in."""
    if any(each.decimals > 60 for each in target.inputs):
        raise InputError("price_decimals in [contract] must be at most 60")
    unit, most = Fraction(1, WAD), Fraction(MAX_PRICE, WAD)
    if target.formula is None:
        lead = target.inputs[target.lead]
        unit = Fraction(1, 10**lead.decimals)
        most = (min(lead.sound.stop, target.showable(target.lead).stop) - 1) * unit
    check = target.check
    for key, price, least in (
        ("min_price", check.min_price, 0),
        ("max_price", check.max_price, unit),
    ):
        if key in limits and not (price > 0 and least <= price <= most):
            highest = format_fixed(most * WAD // 1)
            raise InputError(f"{key} in [check] must be above 0 and at most {highest}")
    if check.min_price >= check.max_price:
        raise InputError("min_price in [check] must be below max_price")
    for position in target.moving:
        low, high = target.answers[position]
        followers = target.market.moved_with(position)[1:]
        if low >= high and followers:
            ids = " and ".join(target.inputs[each].id for each in (position, *dict(followers)))
            raise InputError(
                f"pair makes {ids} move together, but by their min_price and max_price they "
                "have no price in common"
            )
        if low >= high:
            raise InputError(
                f"{target.inputs[position].id} has no room to move: its min_price must be below "
                "max_price, within its own bounds and the contract's decimals"
            )
    _ = target.usual_quotes  # a formula that gives no valid price is refused here
