"""A world as a stranger finds it: its contracts, its tokens, and money of their own."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from itertools import takewhile

from eth_abi.abi import decode

from oracle_model.behaviour.money.contracts import (
    BALANCE_OF,
    BALANCES,
    RealContract,
    addresses_named,
    functions_by_trial,
)
from oracle_model.behaviour.money.sandbox import (
    APPROVE,
    ETHER,
    Action,
    Actions,
    Sandbox,
    attack_function,
)
from oracle_model.calls.arguments import LAST_PRECOMPILE, address_in
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.calls import (
    RICH,
    USUAL_BLOCK_TIME,
    Answer,
    Block,
    Program,
    Transaction,
)
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.chain.head import Head
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.chain.taps import Route, Way, tapped
from oracle_model.chain.tracing import Tracer
from oracle_model.chain.worlds import World
from oracle_model.inputs.signatures import TOKEN_VIEWS
from oracle_model.toolchain.abi import Entry, checksummed, selector, word
from oracle_model.toolchain.bundled import mock
from oracle_model.toolchain.bytecode import constants

STRANGERS_ADDRESS = bytes.fromhex("5bad" * 10)
_MOST_CONTRACTS, _MOST_TOKENS, _MOST_QUESTIONS = 60, 16, 300
_MOST_REFERENCES, _SLOTS_READ = 3, 12
_OF_A_TOKEN = tuple(map(selector, TOKEN_VIEWS))
_TOTAL_SUPPLY, _DECIMALS = selector("totalSupply()"), selector("decimals()")
_IS_AN_NFT = selector("supportsInterface(bytes4)") + bytes.fromhex("80ac58cd").ljust(32, b"\0")
PAYMENTS = (
    selector("transfer(address,uint256)"),
    selector("transferFrom(address,address,uint256)"),
)
_LATEST_ROUND, _ROUND_BYTES, _RECENT = selector("latestRoundData()"), 160, 60
_IMPLEMENTATION = selector("implementation()")
_STARTING_SECONDS = 8
"""Anvil's first blocks take up to so long."""
_BOUGHT_WHEN_EMPTY = 10_000
"""The whole tokens that count as a lot of one that no contract holds."""


class System(Sandbox):
    """The stranger has any amount of ether and of each token, and no shares in anything."""

    def __init__(self, chain: Anvil, world: World) -> None:
        super().__init__(Head(chain), STRANGERS_ADDRESS)
        self.world, self.chain = world, chain
        self._sender = self.stranger  # so a check of tx.origin does not turn them away
        self._tracer = Tracer(chain, Program((), ()))
        self.time = max(world.time + USUAL_BLOCK_TIME, self.head.block_time() + 2)
        self.head = Head(chain, self.time)
        self.head.set_code(self.stranger, mock("Stranger").runtime)
        self.head.set_balance(self.stranger, RICH)
        self.shares: set[bytes] = set()
        """The tokens whose worth rests on their supply, so that they must be bought."""
        self.funds: dict[bytes, int] = {}
        """What the stranger was given of each other token."""
        self._functions: dict[bytes, list[Entry]] = {}
        self.contracts = self._survey()
        self.new_rounds = list(self._new_rounds())
        """The answers of the mock feeds that had an old date."""
        for address, question, output in self.new_rounds:
            route = Route(question, Way.ANSWER, data=output or b"")
            for place, code in tapped([route], chain.code(address), address).items():
                self.head.set_code(place, code)
        self._approve_all()

    def is_own(self, address: bytes) -> bool:
        """Whether it is one of the project's contracts."""
        return address in self.world.abis and address not in self.world.mocks

    def name_of(self, address: bytes) -> str:
        if address in (ETHER, self.stranger):
            return "ether" if address == ETHER else "stranger"
        return self.world.name_of(address) or self._symbol(address) or checksummed(address)

    def unit(self, token: bytes) -> int:
        decimals = None if token == ETHER else self.number(token, _DECIMALS)
        unit: int = 10 ** (decimals if decimals is not None and decimals <= 36 else 18)
        return unit

    def a_lot_of(self, token: bytes) -> int:
        """The most that one contract holds, if that is not without limit."""
        held = (contract.real_amount_of(token) for contract in self.contracts.values())
        return max(held, default=0) or _BOUGHT_WHEN_EMPTY * self.unit(token)

    @cached_property
    def users(self) -> list[bytes]:
        """The accounts that the client's tests act as or for."""
        calls = [call for call in self.world.calls if self.is_own(call.to)]
        named = (
            account
            for call in calls
            if (function := self.world.abis[call.to].called_by(call.data))
            for account in _addresses_among(function, call.data)
        )
        accounts = dict.fromkeys([*named, *(call.sender for call in calls)])
        users = [account for account in accounts if any(account) and not self.chain.code(account)]
        senders = {call.sender for call in self.world.calls}
        senders |= {call.data[4:36][12:] for call in self.world.calls if call.data[:4] in PAYMENTS}
        holds = {
            user: any(self.balance(token, user) for token in self.tokens[1:]) for user in users
        }
        # An address that neither acts nor holds anything may stand for an asset, as ether's does.
        return sorted(
            (user for user in users if user in senders or holds[user]),
            key=lambda user: not holds[user],
        )

    def mine(self, actions: Actions, time: int) -> bool:
        """Mine them as one transaction, and say whether they all have worked."""
        mined = self.mine_alone(self.transaction(actions), time)
        return mined.ok and all(ok for ok, _ in decode(attack_function().outputs, mined.output)[0])

    def mine_alone(self, transaction: Transaction, time: int) -> CallTree:
        return self._tracer.mine_alone(transaction, time)

    def _approvals(self, actions: Sequence[Action]) -> Actions:
        return ()  # they have been mined

    def _new_rounds(self) -> Iterator[Answer]:
        """A test's feed may have a fixed date, where a real one keeps publishing."""
        for address in sorted(self.world.mocks):
            output = self.view(address, _LATEST_ROUND)
            price, updated = int.from_bytes(output[32:64]), int.from_bytes(output[96:128])
            if len(output) == _ROUND_BYTES and price > 1 and updated < self.time - _RECENT:
                dates = word(self.time) * 2
                yield Answer(address, _LATEST_ROUND, output[:64] + dates + output[128:])

    def _approve_all(self) -> None:
        for token in self.tokens[1:]:
            for spender in self.contracts:
                data = APPROVE.encode([spender, 2**256 - 1])
                self.chain.send(Transaction(self.stranger, token, data))
        self._tracer.mine(Block(self.time - 1, []))
        self.head = Head(self.chain, self.time, self.chain.number_at(self.time, USUAL_BLOCK_TIME))

    def _survey(self) -> dict[bytes, RealContract]:
        trees = self._calls_shown()
        below = [call for tree in trees for call in tree.below()]
        behind = {call.sender: call.to for call in reversed(below) if call.is_delegated}
        addresses = self._addresses(below)
        for address in addresses:
            self._functions[address] = self._functions_of(address, behind.get(address))
        named = [
            other
            for address in addresses
            if address not in self.world.abis
            for other in addresses_named(self, address, self._functions[address])
        ]
        tokens = [
            address
            for address in dict.fromkeys([*addresses, *named])
            if self.chain.code(address) and self.balance(address, self.stranger) == 0
            if self.number(address, _IS_AN_NFT) != 1
        ][:_MOST_TOKENS]
        holdings = {
            address: {
                token: held for token in (ETHER, *tokens) if (held := self.balance(token, address))
            }
            for address in addresses
        }
        for token in tokens:
            holds_others = holdings.get(token, {}).keys() - {ETHER, token}
            is_asked = any(call.to == token and call.data == _TOTAL_SUPPLY for call in below)
            asks = any(tree.to == token and _asks_others(tree) for tree in trees)
            if holds_others or is_asked or asks or self._is_a_claim(token) or not self._fund(token):
                self.shares.add(token)
                self.tokens.append(token)
        return {
            address: RealContract(
                address=address,
                name=self.name_of(address),
                functions=tuple(one for one in self._functions[address] if one.writes),
                holdings=holdings[address],
                is_input=False,
            )
            for address in addresses
        }

    def _is_a_claim(self, token: bytes) -> bool:
        """Whether its balances are kept by another of the project's contracts, as a lender's."""
        question = Transaction(self.stranger, token, BALANCE_OF + bytes(12) + self.stranger)
        asked = (call for call in self.head.call_tree(question).below() if not call.is_delegated)
        return any(self.is_own(call.to) and call.data[:4] != _IMPLEMENTATION for call in asked)

    def _fund(self, token: bytes) -> int:
        if amount := self.give(token, BALANCES):
            self.funds[token] = amount
        return amount

    def _calls_shown(self) -> list[CallTree]:
        """What the client's calls and the plain views do, and so which contracts are in use."""
        calls = [Transaction(*call) for call in self.world.calls]
        for address in self.world.own:
            for function in self.world.abis[address].functions:
                if not function.inputs and not function.writes:
                    calls.append(Transaction(self.stranger, address, function.encode([])))
        for address in self.world.accounts.keys() - self.world.abis.keys():
            calls.append(Transaction(self.stranger, address, _TOTAL_SUPPLY))  # it may be a proxy
        kinds = {(call.to, call.data[:4]): call for call in calls}
        return [self.head.call_tree(call) for call in list(kinds.values())[:_MOST_QUESTIONS]]

    def _addresses(self, calls: Sequence[CallTree]) -> list[bytes]:
        """The project's own contracts come first. Code that is only delegated to is left out."""
        world = self.world
        called = [call.to for call in calls if call.is_call and not call.is_delegated]
        lent = {call.to for call in calls if call.is_delegated} - set(called)
        known = dict.fromkeys([*sorted(world.abis, key=lambda at: at in world.mocks), *called])
        known |= dict.fromkeys(world.accounts)
        if self.chain.is_fork:  # its accounts cannot be listed, so references are followed
            for _ in range(_MOST_REFERENCES):
                near = list(known)[:_MOST_CONTRACTS]
                known |= dict.fromkeys(other for one in near for other in self._referred_by(one))
        return [
            address
            for address in known
            if int.from_bytes(address) > LAST_PRECOMPILE
            and address not in (*lent, self.stranger)
            and self.chain.code(address)
        ][:_MOST_CONTRACTS]

    def _referred_by(self, address: bytes) -> Iterator[bytes]:
        """The contracts whose addresses are in its code or its first slots."""
        code = self.chain.code(address)
        if not code:
            return
        stored = (self.chain.stored(address, slot) % 2**160 for slot in range(_SLOTS_READ))
        for number in (*sorted(constants(code)), *stored):
            if (other := address_in(number)) and self.chain.code(other):
                yield other

    def _functions_of(self, address: bytes, behind: bytes | None) -> list[Entry]:
        if address in self.world.abis:
            return self.world.abis[address].functions
        declared = self.world.interfaces
        return [
            declared.called_by(selector(function.signature)) or function
            for code_address in dict.fromkeys([address, behind or address])
            for function in functions_by_trial(self, address, code_address)
        ]

    def _symbol(self, token: bytes) -> str | None:
        text = self.view(token, selector("symbol()"))[-32:].rstrip(b"\0")
        return text.decode() if text.isalnum() else None


def _addresses_among(function: Entry, data: bytes) -> Iterator[bytes]:
    """Those of its first arguments, up to any that takes more than one word."""
    plain = takewhile(lambda kind: not kind.endswith((")", "]")), function.inputs)
    for place, kind in enumerate(plain):
        if kind == "address":
            yield data[16 + 32 * place : 36 + 32 * place]


def _asks_others(tree: CallTree) -> bool:
    """Whether a view that plain tokens lack gets something from another contract."""
    is_plain = tree.data.startswith(_OF_A_TOKEN)
    return not is_plain and any(call.kind == "STATICCALL" for call in tree.below())


@contextmanager
def open_system(world: World, fork: Fork | None) -> Iterator[System]:
    """On a chain of its own, whose clock goes on from the world's."""
    genesis = min(max(world.time - _STARTING_SECONDS, 1), GENESIS_TIME)
    with open_anvil(fork, genesis) as chain:
        chain.load(world)
        yield System(chain, world)
