"""The real contracts that a read reaches: their functions, and the tokens that they hold."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from oracle_model.behaviour.inner_calls import CallsMade
from oracle_model.behaviour.money.sandbox import ETHER, Action, Sandbox
from oracle_model.behaviour.money.settled import SettledSandbox
from oracle_model.calls.arguments import address_in
from oracle_model.calls.functions import ORACLE
from oracle_model.inputs.token import Token
from oracle_model.toolchain.abi import Entry, integer_range, selector, word
from oracle_model.toolchain.bytecode import functions_in

BALANCE_OF = selector("balanceOf(address)")
_TOTAL_SUPPLY = selector("totalSupply()")
_MOST_TOKENS, _MOST_ROUTERS = 8, 12
_MOST_MISSED_PARAMETERS = 4
_MOST_COINS = 3
"""How many indices of a getter such as coins(i) are tried."""
_WITHOUT_LIMIT = 2**128
BALANCES = (2**210, 2**127, 2**95)
"""Balances to give the stranger, largest first, as some tokens pack a balance into fewer bits."""


@dataclass(frozen=True, kw_only=True)
class RealContract:
    address: bytes
    name: str
    functions: tuple[Entry, ...]
    """The contract's state-changing functions."""
    holdings: dict[bytes, int]
    """The contract's balance of each token that the stranger has too."""
    is_input: bool
    """Whether it is one of the kit's own pools or vaults."""

    def real_amount_of(self, token: bytes) -> int:
        """What it holds, or 0 if a test has minted it more than there is of any token."""
        held = self.holdings.get(token, 0)
        return held if held < _WITHOUT_LIMIT else 0

    def has(self, wanted: bytes) -> bool:
        return any(selector(each.signature) == wanted for each in self.functions)


def real_contracts(box: SettledSandbox, made: CallsMade) -> list[RealContract]:
    """The contracts that the read calls, the oracle, and the holders whose balance it reads.

    This also funds the stranger with their tokens.
    """
    deployment = box.deployment
    addresses = [*made.real_contracts, deployment.address]
    holders = list(dict.fromkeys([*addresses, *asked_holders(made)]))
    real = (address for address in holders if address not in deployment.setup.placed)
    functions = {address: _functions_of(box, made, address) for address in real}
    for token in _tokens(box, made, functions)[:_MOST_TOKENS]:
        _fund(
            box,
            made,
            token,
            is_share=token in addresses and _is_asked_for_more_than_balances(made, token),
        )
    inputs = {deployment.addresses.get(e.id) for e in box.baseline.target.inputs}
    return [
        RealContract(
            address=address,
            name=made.name_of(address),
            functions=tuple(each for each in functions.get(address, ()) if each.writes),
            holdings={t: held for t in box.tokens if (held := box.balance(t, address))},
            is_input=address in inputs,
        )
        for address in holders
    ]


def routers_for(box: SettledSandbox, made: CallsMade, pool: RealContract) -> Iterator[RealContract]:
    """Contracts that the read does not call, but that may route a swap to the pool.

    Each is given the pool's holdings, so that the search tries amounts of the right size.
    """
    target = box.baseline.target
    others = [box.deployment.addresses[each.id] for each in target.contracts]
    others += [e for e in target.world.abis if e not in target.world.mocks] if target.world else []
    for address in others[:_MOST_ROUTERS]:
        if address not in (*made.real_contracts, *box.tokens, box.deployment.address):
            functions = tuple(e for e in _functions_of(box, made, address) if e.writes)
            yield replace(pool, address=address, name=made.name_of(address), functions=functions)


def asked_holders(made: CallsMade) -> list[bytes]:
    """The addresses that the read passes to balanceOf."""
    return [each.data[16:36] for each in made.calls if each.data.startswith(BALANCE_OF)]


def _functions_of(box: SettledSandbox, made: CallsMade, address: bytes) -> list[Entry]:
    """The functions of a contract and of what it delegates to, from an ABI or else the bytecode."""
    deployment, target = box.deployment, box.baseline.target
    abis = dict(target.world.abis) if target.world else {}
    abis |= {deployment.addresses[each.id]: each.code.artifact.abi for each in target.contracts}
    for source in target.inputs:
        if source.traits.is_real:
            abis[deployment.addresses[source.id]] = source.traits.artifacts[0].abi
    abis[deployment.addresses[ORACLE]] = target.abi
    behind = (each.to for each in made.calls if each.is_delegated and each.sender == address)
    found: dict[bytes, Entry] = {}
    for each in dict.fromkeys([address, *behind]):
        abi = abis.get(each)
        functions = abi.functions if abi else functions_by_trial(box, address, each)
        named = {selector(function.signature): function for function in functions}
        found = found | named if abi else named | found
    return list(found.values())


def functions_by_trial(box: Sandbox, address: bytes, code_address: bytes) -> list[Entry]:
    """Those of a contract with no ABI. Its code is at another address if it is a proxy."""
    code = box.head.chain.code(code_address)
    return [_completed(box, address, function) for function in functions_in(code)]


def _completed(box: Sandbox, address: bytes, function: Entry) -> Entry:
    """The function with any trailing parameters that the analysis of its bytecode missed.

    They are found by trial, since calldata that is too short reverts with no data.
    """

    def is_too_short(more: int) -> bool:
        data = selector(function.signature) + bytes(32 * (len(function.inputs) + more))
        return list(box.attempt([Action(address, 0, data)]).outcomes) == [(False, b"")]

    if not function.writes or not is_too_short(0) or is_too_short(_MOST_MISSED_PARAMETERS):
        return function
    more = next(each for each in count(1) if not is_too_short(each))
    return replace(function, inputs=(*function.inputs, *["uint256"] * more))


def _tokens(
    box: SettledSandbox, made: CallsMade, functions: dict[bytes, list[Entry]]
) -> list[bytes]:
    """The tokens that the read asks about or these contracts hold, and the contracts' shares."""
    deployment = box.deployment
    asked = [
        each.to for each in made.calls if each.data.startswith(BALANCE_OF) and not each.is_delegated
    ]
    named = [
        each for address, own in functions.items() for each in addresses_named(box, address, own)
    ]
    target = box.baseline.target
    listed = [each.id for each in target.contracts]
    listed += [each.id for each in target.inputs if isinstance(each, Token)]
    in_world = list(target.world.abis) if target.world else []
    known = {*asked, *functions, *(deployment.addresses[each] for each in listed)}
    stubs = {at for at, code in deployment.setup.placed.items() if code.name != "MockToken"}
    return [
        token
        for token in dict.fromkeys(
            [*asked, *functions, *named, *deployment.addresses.values(), *in_world]
        )
        if token not in stubs
        and token != ETHER
        and box.balance(token, box.stranger) is not None
        and (token in known or any(box.balance(token, each) for each in functions))
    ]


def addresses_named(box: Sandbox, address: bytes, functions: Sequence[Entry]) -> Iterator[bytes]:
    """The addresses that a contract's getters return, such as token0() or coins(1)."""
    for function in functions:
        if function.writes or function.outputs not in ((), ("address",)):
            continue
        questions = [] if function.inputs else [selector(function.signature)]
        if len(function.inputs) == 1 and integer_range(function.inputs[0]):
            questions = [selector(function.signature) + word(index) for index in range(_MOST_COINS)]
        for number in (box.number(address, each) for each in questions):
            if named := address_in(number or 0):
                yield named


def _is_asked_for_more_than_balances(made: CallsMade, token: bytes) -> bool:
    """Whether the token is the oracle, or the read asks it for more than balances and metadata."""
    plain = (BALANCE_OF, selector("decimals()"), selector("symbol()"))
    asked = (each for each in made.calls if each.to == token)
    return token == made.deployment.address or any(not e.data.startswith(plain) for e in asked)


def _fund(box: SettledSandbox, made: CallsMade, token: bytes, *, is_share: bool) -> None:
    """Give the stranger a huge balance, or for a share token half of the existing supply.

    Shares are worth what backs them, so the stranger can only have bought some that exist.
    """
    if not is_share:
        box.give(token, BALANCES)
    elif supply := box.number(token, _TOTAL_SUPPLY):
        box.give(token, [supply // 2])
