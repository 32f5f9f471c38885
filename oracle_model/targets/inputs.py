"""Reading a target's inputs, both those in [[input]] and those that its arguments imply."""

import math
from collections.abc import Sequence
from dataclasses import replace

from oracle_model.calls.arguments import AddressOf, Price, PythUpdate, account, leaves
from oracle_model.calls.functions import Call
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.inputs.base import MAX_DECIMALS, Input, Scope, heartbeat_of, scaled
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.edited import EditedAnswer
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.pairs import pair_in
from oracle_model.inputs.pushed import PUSHED_ID, Pushed
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.stub import Stub
from oracle_model.inputs.token import Token
from oracle_model.tables import Table
from oracle_model.targets.description import InputDescription
from oracle_model.targets.input_kinds import INPUTS
from oracle_model.targets.reading import PRICE_KEYS
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import Abi
from oracle_model.toolchain.bundled import mock

FEED = "feed"
"""The id of the Chainlink input that a target has without declaring it."""
_FROM_CONTRACT = {"decimals": "price_decimals", "heartbeat": "heartbeat"}
"""The keys of an input that [contract] gives a default for."""


def input_ids(declared: Sequence[InputDescription]) -> list[str]:
    """Every address of the inputs that an argument may name."""
    ids = []
    for source in declared:
        ids += [source.id, *(f"{source.id}.{part}" for part in INPUTS[source.kind].parts)]
    return ids if FEED in ids else [*ids, FEED]


def token_abis(declared: Sequence[InputDescription]) -> dict[str, Abi]:
    """The inputs' tokens, which a target's calls may mint and approve."""
    ids = [id_ for id_ in input_ids(declared) if id_.endswith((".base", ".quote", ".asset"))]
    ids += [source.id for source in declared if source.kind == Token.kind]
    return {id_: mock("MockToken").abi for id_ in ids}


def _declared_input(stated: InputDescription, contract: Table, scope: Scope) -> Input:
    id_, kind = stated.id, INPUTS[stated.kind]
    table = Table(stated.keys, f"the input {id_}", None)
    defaults = {
        key: contract.values[theirs]
        for key, theirs in (_FROM_CONTRACT | ({"address": "feed"} if id_ == FEED else {})).items()
        if key in kind.keys and theirs in contract
    }
    source = kind.parse(id_, Table(defaults | dict(table.values), table.name, None), scope)
    given = [key for key in PRICE_KEYS if key in table]
    if "pair" in table and not source.traits.has_price:
        raise InputError(f"pair does not apply to {table.name}: it has no price")
    if given and (not source.traits.has_price or isinstance(source, Observed)):
        raise InputError(f"{given[0]} does not apply to {table.name}: it has no price to set")
    if "steady" in given and len(given) > 1:
        raise InputError(f"{table.name} is steady, so it has no {given[1]}")
    steady, lowest, highest, usual = (_answer(source, table, key) for key in PRICE_KEYS)
    source = replace(source, guessed=table.flag("guessed", False))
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


def with_inputs(target: Target, scope: Scope, *, may_be_unused: bool) -> Target:
    stated, declared = target.description.contract, target.description.inputs or ()
    contract, updates = Table(stated.input_defaults, "[contract]", None), target.updates
    sources = [_declared_input(source, contract, scope) for source in declared]
    sources = _with_implied(sources, target, contract, may_be_unused=may_be_unused)
    target = _with_pyth_updates(replace(target, inputs=tuple(sources)))
    if stated.trade and not updates:
        raise InputError("trade in [contract] needs update")

    starting = [each.args for each in target.contracts]
    starting += [
        each.args for each in (*(c for e in target.contracts for c in e.setup), *target.setup)
    ]
    given_price = any(isinstance(each, Price) for each in leaves(tuple(starting)))
    lead = target.inputs[target.prices.lead]
    likely = (
        given_price or not updates or target.prices.are_observed or lead.traits.keeps_running_total
    )
    return replace(
        target,
        seeded=likely if stated.seeded is None else stated.seeded,
        seeded_is_open=stated.seeded is None and bool(declared),
    )


def _with_pyth_updates(target: Target) -> Target:
    """The target with each payable call paying Pyth's fee for each update that it carries."""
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

    # A contract whose update takes no ether would pay Pyth from its own balance, so the fee is then
    # 0 unless the target states one.
    is_unpaid = any(items(each) and not paying(each).value for each in target.updates)

    def adjusted(source: Input) -> Input:
        if not isinstance(source, Pyth):
            return source
        fee = (
            0 if is_unpaid and not target.description.input_states(source.id, "fee") else source.fee
        )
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
    values += [(source.taps, source.key) for source in sources if isinstance(source, EditedAnswer)]
    named = {e.id.partition(".")[0] for e in leaves(tuple(values)) if isinstance(e, AddressOf)}
    if FEED not in (each.id for each in sources) and (FEED in named or "feed" in contract):
        sources.append(implied_feed(contract))
    for source in () if may_be_unused else sources:
        is_reached = source.id in named or source.address or source.taps
        if source.traits.artifacts and not is_reached:
            raise InputError(
                f'nothing leads to the input {source.id}: put "${source.id}" in args, '
                "or give the input the address that the contract reads"
            )
    if not any(each.moves for each in sources):
        has_price = any(each.traits.has_price for each in sources)
        # A target with only dependencies is allowed, since an audit can still attack those.
        stated = target.description
        has_tables = stated.dependencies is not None or stated.inputs is not None
        if not (target.pushed or sources or has_tables):
            raise InputError(f"no price can reach {target.name}: {_way_in(target)}")
        if target.pushed or not has_price:
            sources.append(implied_push(contract))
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
