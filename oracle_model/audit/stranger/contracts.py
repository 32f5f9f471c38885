"""The real contracts that a read reaches: their functions, and the tokens that they hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

import evmole
from eth_abi.exceptions import ParseError
from eth_abi.grammar import TupleType, parse

from oracle_model.audit.stranger.sandbox import ETHER, Action, Sandbox
from oracle_model.chain.abi import Abi, Entry, integer_range, selector, word
from oracle_model.chain.functions import ORACLE
from oracle_model.inputs.token import Token
from oracle_model.traces.inner_calls import CallsMade

BALANCE_OF, TRANSFER = selector("balanceOf(address)"), selector("transfer(address,uint256)")
_TOTAL_SUPPLY = selector("totalSupply()")
_MOST_TOKENS = 8
_MOST_MISSED_PARAMETERS = 4
_MOST_COINS = 3
"""Of a getter such as coins(i), so many are asked for."""
FORTUNES = (2**210, 2**127, 2**95)
"""Some tokens pack a balance into fewer bits."""


class Function(NamedTuple):
    selector: bytes
    entry: Entry
    """Where there is no ABI, its name is its selector in hex."""

    def encode(self, args: Sequence[object]) -> bytes:
        return self.selector + self.entry.encode(args)[4:]


@dataclass(frozen=True, kw_only=True)
class RealContract:
    address: bytes
    name: str
    functions: tuple[Function, ...]
    """Those that write."""
    holdings: dict[bytes, int]
    """How much it has of each token that the stranger has too."""
    is_input: bool
    """Whether it is one of the kit's own pools or vaults."""

    def has(self, wanted: bytes) -> bool:
        return any(each.selector == wanted for each in self.functions)


def real_contracts(box: Sandbox, made: CallsMade) -> list[RealContract]:
    """Those that the read reaches, and last the oracle. The stranger gets their tokens."""
    deployment = box.deployment
    addresses = [*made.real_contracts, deployment.address]
    functions = {each: _functions_of(box, made, each) for each in addresses}
    holders = [*addresses, *asked_holders(made)]
    for token in _tokens(box, made, functions)[:_MOST_TOKENS]:
        _fund(box, made, token, is_share=token in addresses and _counts_its_supply(made, token))
    inputs = {deployment.addresses.get(e.id) for e in box.baseline.target.inputs}
    return [
        RealContract(
            address=address,
            name=made.name_of(address),
            functions=tuple(each for each in functions.get(address, ()) if each.entry.writes),
            holdings={t: held for t in box.tokens if (held := box.balance(t, address))},
            is_input=address in inputs,
        )
        for address in dict.fromkeys(holders)
    ]


def routers_for(box: Sandbox, made: CallsMade, pool: RealContract) -> Iterator[RealContract]:
    """The dependencies that the read does not reach, each as if it held the pool's tokens."""
    for contract in box.baseline.target.contracts:
        address = box.deployment.addresses[contract.id]
        if address not in (*made.real_contracts, *box.tokens, box.deployment.address):
            functions = tuple(e for e in _functions_of(box, made, address) if e.entry.writes)
            yield replace(pool, address=address, name=made.name_of(address), functions=functions)


def asked_holders(made: CallsMade) -> list[bytes]:
    """Those whose balance the read asks for."""
    return [each.data[16:36] for each in made.calls if each.data.startswith(BALANCE_OF)]


def _functions_of(box: Sandbox, made: CallsMade, address: bytes) -> list[Function]:
    """From its ABI, or else from its code and that of what it delegates to."""
    deployment, target = box.deployment, box.baseline.target
    abis = {deployment.addresses[each.id]: each.code.artifact.abi for each in target.contracts}
    for source in target.inputs:
        if source.traits.is_real:
            abis[deployment.addresses[source.id]] = source.traits.artifacts[0].abi
    abis[deployment.addresses[ORACLE]] = target.abi
    behind = (each.to for each in made.calls if each.is_delegated and each.sender == address)
    found: dict[bytes, Function] = {}
    for each in dict.fromkeys([address, *behind]):
        if each in abis:
            functions = _in_abi(abis[each])
        else:
            functions = (
                _completed(box, address, e) for e in _in_code(box.baseline.chain.code(each))
            )
        found |= {function.selector: function for function in functions}
    return list(found.values())


def _in_abi(abi: Abi) -> Iterator[Function]:
    yield from (Function(selector(each.signature), each) for each in abi.functions)


def _in_code(code: bytes) -> Iterator[Function]:
    contract = evmole.contract_info(code, selectors=True, arguments=True, state_mutability=True)
    for each in contract.functions or ():
        try:
            kinds = parse(f"({each.arguments})") if each.arguments else None
        except (ParseError, ValueError):
            continue
        inputs = (
            tuple(e.to_type_str() for e in kinds.components) if isinstance(kinds, TupleType) else ()
        )
        entry = Entry(
            "function",
            f"0x{each.selector}",
            inputs,
            writes=each.state_mutability not in ("view", "pure"),
            payable=each.state_mutability == "payable",
        )
        yield Function(bytes.fromhex(each.selector), entry)


def _completed(box: Sandbox, address: bytes, function: Function) -> Function:
    """Reading the code may miss the last parameters. A call without them reverts with no data."""
    entry = function.entry

    def is_too_short(more: int) -> bool:
        data = function.selector + bytes(32 * (len(entry.inputs) + more))
        return list(box.attempt([Action(address, 0, data)]).outcomes) == [(False, b"")]

    if not entry.writes or not is_too_short(0) or is_too_short(_MOST_MISSED_PARAMETERS):
        return function
    more = next(each for each in count(1) if not is_too_short(each))
    return function._replace(entry=replace(entry, inputs=(*entry.inputs, *["uint256"] * more)))


def _tokens(box: Sandbox, made: CallsMade, functions: dict[bytes, list[Function]]) -> list[bytes]:
    """Those that the read asks about, that these contracts hold, and the contracts' own shares."""
    deployment = box.deployment
    asked = [
        each.to for each in made.calls if each.data.startswith(BALANCE_OF) and not each.is_delegated
    ]
    named = [
        each for address, own in functions.items() for each in _addresses_named(box, address, own)
    ]
    target = box.baseline.target
    listed = [each.id for each in target.contracts]
    listed += [each.id for each in target.inputs if isinstance(each, Token)]
    known = {*asked, *functions, *(deployment.addresses[each] for each in listed)}
    stubs = {at for at, code in deployment.setup.placed.items() if code.name != "MockToken"}
    return [
        token
        for token in dict.fromkeys([*asked, *functions, *named, *deployment.addresses.values()])
        if token not in stubs
        and token != ETHER
        and box.balance(token, box.stranger) is not None
        and (token in known or any(box.balance(token, each) for each in functions))
    ]


def _addresses_named(
    box: Sandbox, address: bytes, functions: Sequence[Function]
) -> Iterator[bytes]:
    """What its getters give, as token0() or coins(1) do."""
    for function in functions:
        entry = function.entry
        if entry.writes or entry.outputs not in ((), ("address",)):
            continue
        questions = [] if entry.inputs else [function.selector]
        if len(entry.inputs) == 1 and integer_range(entry.inputs[0]):
            questions = [function.selector + word(index) for index in range(_MOST_COINS)]
        for number in (box.number(address, each) for each in questions):
            if number and 2**100 < number < 2**160:
                yield number.to_bytes(20)


def _counts_its_supply(made: CallsMade, token: bytes) -> bool:
    """Whether the read asks it for more than a plain token's balances and decimals."""
    plain = (BALANCE_OF, selector("decimals()"), selector("symbol()"))
    asked = (each for each in made.calls if each.to == token)
    return token == made.deployment.address or any(not e.data.startswith(plain) for e in asked)


def _fund(box: Sandbox, made: CallsMade, token: bytes, *, is_share: bool) -> None:
    """Shares are worth what backs them, so the stranger can only have bought some that exist."""
    if not is_share:
        box.give(token, FORTUNES)
    elif supply := box.number(token, _TOTAL_SUPPLY):
        box.give(token, [supply // 2])
