"""The calls of a function that a stranger tries: the client's own first, and then made-up ones."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, islice, product, zip_longest
from random import Random

from eth_abi.abi import decode
from eth_abi.exceptions import DecodingError

from oracle_model.behaviour.money.contracts import RealContract
from oracle_model.behaviour.money.moves import Build
from oracle_model.behaviour.money.operations import Operation, gift, gifts, uniswap_swaps
from oracle_model.behaviour.money.sandbox import ETHER, Action, Actions
from oracle_model.behaviour.money.search import PLAIN_TOKEN_FUNCTIONS
from oracle_model.behaviour.money.system import System
from oracle_model.calls.arguments import leaves, with_leaves
from oracle_model.calls.made_up import single_types
from oracle_model.calls.with_amounts import AMOUNT, argument_patterns, with_amount
from oracle_model.chain.calls import from_hex
from oracle_model.chain.worlds import SeenCall
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import UNNAMED, Entry, integer_range, selector, word

_ALL = 2**126
"""More than there is of anything. Such an amount is lowered to the most that works."""
_MARK = 0x7A6B5C4D3E2F1A09
"""Stands for the amount while the arguments are encoded. It fits any type that holds amounts."""
_LEAST_SEEN_AMOUNT = 10**5
_LIKELIEST, _IN_ORDER = 6, 48
"""So many patterns are also tried as flash loans, and in their order. The seed orders the rest."""
_MORE_FOR_A_POOL = 5
"""Its functions take the indexes of coins, and a swap is needed in each direction."""
_OF_STANDARDS = (
    *PLAIN_TOKEN_FUNCTIONS,
    *(selector(f"{way}creaseAllowance(address,uint256)") for way in ("in", "de")),
    selector("permit(address,address,uint256,uint256,uint8,bytes32,bytes32)"),
    selector("setApprovalForAll(address,bool)"),
    *(selector(f"safeTransferFrom(address,address,uint256{more})") for more in ("", ",bytes")),
    *(selector(f"{verb}Role(bytes32,address)") for verb in ("grant", "revoke", "renounce")),
)
"""These only move tokens or rights between accounts."""
_YEAR = 365 * 86_400
_FEE = 90
"""A flash loan is repaid with one part in so many more."""
Pattern = tuple[object, ...]


@dataclass(frozen=True, kw_only=True)
class Trial:
    """One way to call one function, for any amount."""

    system: System
    contract: RealContract
    function: Entry
    pattern: Pattern = ()
    ether: str = ""
    """What it sends: "the amount" as its argument says, or "a price" for the most that it buys."""
    paid_first: tuple[bytes, ...] = ()
    """The tokens that are transferred to the contract beforehand, as a V2 pair expects."""
    repaid: bytes | None = None
    """The token that it pays back in a callback."""
    words: str = ""
    builder: Build | None = None
    """For a call that is not made from a pattern. It then has those words."""
    usual_amount: int = 0

    @property
    def name(self) -> str:
        function = self.function.name.removeprefix(UNNAMED)
        return self.words or f"{self.contract.name}.{function}()"

    @property
    def called(self) -> tuple[bytes, Entry]:
        return self.contract.address, self.function

    @property
    def key(self) -> object:
        return self.name, self.function, self.pattern, self.ether, self.paid_first, self.repaid

    @property
    def has_an_amount(self) -> bool:
        return bool(self.builder or self.ether or self.paid_first) or AMOUNT in leaves(self.pattern)

    @property
    def most(self) -> int:
        """The amount with which it takes all that it can."""
        if self.repaid:
            return min(self.contract.holdings[self.repaid] * 9 // 10, self._largest_argument)
        return self._largest_argument

    @property
    def _largest_argument(self) -> int:
        kinds = single_types(self.function, length=_length_in(self.pattern))
        pairs = zip(kinds, leaves(self.pattern), strict=False)
        ranges = (integer_range(kind) for kind, value in pairs if value is AMOUNT)
        return min([_ALL, *(allowed[-1] for allowed in ranges if allowed)])

    @property
    def ids(self) -> list[int]:
        """The places of its first small numbers, which may name a position."""
        values = enumerate(leaves(self.pattern))
        return [place for place, value in values if type(value) is int and value < 10**6][:2]

    def with_id(self, id_: int) -> list["Trial"]:
        return [replace(self, pattern=_replaced(self.pattern, place, id_)) for place in self.ids]

    def build(self, amount: int, before: Actions) -> Actions:
        if self.builder:
            return self.builder(amount, before)
        contract, actions = self.contract, list[Action]()
        for token in self.paid_first:  # in the ratio of the contract's holdings
            first = contract.holdings.get(self.paid_first[0], 1)
            share = amount * contract.holdings.get(token, 1) // first
            (transfer,) = gift(self.system, contract.address, token, min(share, 2**255))
            is_limited = token in self.system.shares
            actions.append(transfer._replace(amount_at=(36,) if is_limited else ()))
        data = self.function.encode(with_amount(self.pattern, _MARK))
        offsets = tuple(at for at in range(4, len(data), 32) if data[at : at + 32] == word(_MARK))
        is_what_it_buys = self.ether == "a price" or self.paid_first
        argument = min(_ALL if is_what_it_buys else amount, self._largest_argument)
        call = Action(
            contract.address,
            amount if self.ether else 0,
            data.replace(word(_MARK), word(argument)),
            amount_at=() if self.ether == AMOUNT or self.repaid else offsets,
        )
        if self.repaid:
            call = call._replace(repay_token=self.repaid, repay_amount=amount + amount // _FEE)
        return *actions, call


def trades_with(system: System, contract: RealContract) -> Iterator[Trial]:
    """Uniswap's swaps, whose arguments guessing would not find, and gifts."""
    is_a_plain_token = contract.address in system.funds
    known = [*uniswap_swaps(system, contract)]
    if contract.holdings and not is_a_plain_token:
        known += gifts(system, contract, ())
    return (_trial_of(system, operation) for operation in known)


def gift_to(system: System, contract: RealContract, token: bytes) -> Trial:
    (operation,) = (one for one in gifts(system, contract, [token]) if token in one.pays)
    return _trial_of(system, operation)


def _trial_of(system: System, operation: Operation) -> Trial:
    return Trial(
        system=system,
        contract=operation.contract,
        function=Entry("function", "trade"),
        words=operation.words,
        builder=operation.build,
        usual_amount=max(operation.scale // 1_000, 1),
    )


def trials_of(
    system: System, contract: RealContract, function: Entry, most: int, random: Random
) -> list[Trial]:
    """Up to `most` choices of arguments, each with the ways to pay that the function allows."""
    if len(contract.holdings) > 1 and sum(map(bool, map(integer_range, function.inputs))) > 1:
        most *= _MORE_FOR_A_POOL
    seen = (call for call in system.world.calls if _is_of(call, contract, function))
    patterns = chain(
        (pattern for call in seen for pattern in _seen_patterns(system, call, function)),
        _made_up_patterns(system, contract, function, random),
    )
    return _with_ways_to_pay(system, contract, function, islice(dict.fromkeys(patterns), most))


def clients_trials(system: System) -> Iterator[list[Trial]]:
    """For each call that the client's accounts made to the project's contracts, in their order."""
    for call in system.world.calls:
        if call.sender in system.users and (contract := system.contracts.get(call.to)):
            for function in contract.functions:
                if system.is_own(call.to) and _is_of(call, contract, function):
                    patterns = dict.fromkeys(_seen_patterns(system, call, function))
                    yield _with_ways_to_pay(system, contract, function, patterns)


def _is_of(call: SeenCall, contract: RealContract, function: Entry) -> bool:
    return (call.to, call.data[:4]) == (contract.address, selector(function.signature))


def _with_ways_to_pay(
    system: System, contract: RealContract, function: Entry, patterns: Iterable[Pattern]
) -> list[Trial]:
    is_a_mock = contract.address in system.world.mocks
    holds_money = contract.holdings.keys() - {contract.address}
    is_idle = not holds_money and (is_a_mock or not system.is_own(contract.address))
    if selector(function.signature) in _OF_STANDARDS or (is_idle and not function.payable):
        return []
    trials = []
    for rank, pattern in enumerate(patterns):
        plain = Trial(system=system, contract=contract, function=function, pattern=pattern)
        try:
            plain.build(1, ())
        except InputError:  # a value does not fit its parameter
            continue
        trials.append(plain)
        takes_an_amount = AMOUNT in leaves(pattern)
        if function.payable:
            ways = (AMOUNT, "a price") if takes_an_amount else (AMOUNT,)
            trials += [replace(plain, ether=way) for way in ways]
        if rank == 0 and not takes_an_amount and contract.address in system.shares:
            held = tuple(token for token in holds_money if token != ETHER)
            trials += [replace(plain, paid_first=paid) for paid in (held, (contract.address,))]
        if rank < _LIKELIEST and takes_an_amount and "bytes" in function.inputs:
            trials += [replace(plain, repaid=token) for token in holds_money]
    return trials


def _seen_patterns(system: System, call: SeenCall, function: Entry) -> Iterator[Pattern]:
    """The client's call with the stranger for its accounts, and with the amounts left open."""
    try:
        values = decode(function.inputs, call.data[4:])
    except (DecodingError, OverflowError, UnicodeDecodeError):
        return
    seen: Pattern = with_leaves(values, partial(_opened, system))
    accounts = [value for value in dict.fromkeys(leaves(seen)) if value in system.users]

    def as_the_stranger(replaced: Sequence[object]) -> Pattern:
        return tuple(with_leaves(seen, lambda old: system.stranger if old in replaced else old))

    pattern = as_the_stranger(accounts)
    yield pattern
    if len(accounts) > 1 or (accounts and accounts != [call.sender]):  # it may be about another
        yield from (as_the_stranger([account]) for account in (call.sender, *accounts[:2]))
    amounts = [place for place, value in enumerate(leaves(pattern)) if value is AMOUNT]
    for place in amounts[1:2]:  # the second may be the least that it will take
        yield _replaced(pattern, place, 0)
    tokens = [place for place, value in enumerate(leaves(pattern)) if value in system.funds]
    if amounts and len(tokens) == 1:
        yield from (_replaced(pattern, tokens[0], token) for token in list(system.funds)[:4])


def _opened(system: System, value: object) -> object:
    if isinstance(value, str) and re.fullmatch("0x[0-9a-f]{40}", value):
        return from_hex(value)
    if type(value) is not int:
        return value
    if abs(value - system.world.time) < _YEAR and value % 10**5:
        return value + _YEAR  # a deadline
    return AMOUNT if _LEAST_SEEN_AMOUNT <= value < _ALL else value


def _made_up_patterns(
    system: System, contract: RealContract, function: Entry, random: Random
) -> Iterator[Pattern]:
    """In turns: other numbers, and the first numbers with another address in one place."""
    held = [token for token in contract.holdings if token != ETHER]
    patterns = argument_patterns(function, system.stranger, held[:2])
    if system.is_own(contract.address):  # a market's function names one token, and a pool's two
        patterns.sort(key=lambda pattern: sum(value in held for value in leaves(pattern)) > 1)
    rest = patterns[_IN_ORDER:]
    random.shuffle(rest)
    others: list[Pattern] = []
    if system.is_own(contract.address) and "address" in function.signature and patterns:
        places = [n for n, value in enumerate(leaves(patterns[0])) if value == system.stranger]
        tokens = list(dict.fromkeys([*held, *system.funds, *system.tokens[1:]]))
        with_tokens = [
            _replaced(patterns[0], place, token) for token, place in product(tokens, places[::-1])
        ]
        # A call about someone else's position, as a liquidation is.
        theirs = (argument_patterns(function, user, held[:2])[:4] for user in system.users[:2])
        about_users = [pattern for row in zip(*theirs, strict=True) for pattern in row]
        others = [one for pair in zip_longest(with_tokens, about_users) for one in pair if one]
    for pair in zip_longest([*patterns[:_IN_ORDER], *rest], others):
        yield from (pattern for pattern in pair if pattern is not None)


def _replaced(pattern: Pattern, place: int, new: object) -> Pattern:
    """With another value for one of its single values."""
    numbers = iter(range(len(list(leaves(pattern)))))
    changed: Pattern = with_leaves(pattern, lambda old: new if next(numbers) == place else old)
    return changed


def _length_in(pattern: Sequence[object]) -> int:
    """That of its first array or struct."""
    return next((len(value) for value in pattern if isinstance(value, tuple)), 1)
