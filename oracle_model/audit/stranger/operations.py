"""What a stranger can do with a real contract, for any amount: swap, give, deposit or withdraw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice, product

from eth_abi.abi import decode

from oracle_model.audit.stranger.contracts import FORTUNES, Function, RealContract
from oracle_model.audit.stranger.made_up_calls import AMOUNT, argument_patterns, with_amount
from oracle_model.audit.stranger.sandbox import ETHER, Action, Attempt, Sandbox
from oracle_model.chain.abi import Entry, selector
from oracle_model.chain.arguments import leaves
from oracle_model.chain.bundled import mock
from oracle_model.errors import InputError

Actions = tuple[Action, ...]
_TRANSFER = Entry("function", "transfer", ("address", "uint256"))
_V2_SWAP = Entry("function", "swap", ("uint256", "uint256", "address", "bytes"))
_V3_SWAP = Entry("function", "swap", ("address", "bool", "int256", "uint160", "bytes"))
_V3_ROOTS = range(4_295_128_740, 1_461_446_703_485_210_103_287_273_052_203_988_822_378_723_970_342)
_PLAIN_TOKEN_FUNCTIONS = tuple(
    map(
        selector,
        (
            "transfer(address,uint256)",
            "transferFrom(address,address,uint256)",
            "approve(address,uint256)",
        ),
    )
)
_TRIES_OF_A_FUNCTION, _TRIES_OF_AN_INPUTS_FUNCTION = 160, 12
_ENOUGH_EFFECTS = 4
_SLOTS_READ = 8
_A_MILLION_TOKENS = 10**24


@dataclass(frozen=True, kw_only=True)
class Operation:
    words: str
    """Such as "swap() on $pool"."""
    contract: RealContract
    build: Callable[[int, Actions], Actions]
    """Its calls for an amount, when they come after these others."""
    scale: int
    """The amount that is as much as the contract holds."""
    pays: frozenset[bytes] = frozenset()
    gets: frozenset[bytes] = frozenset()
    function: Function | None = None


def gifts(box: Sandbox, contract: RealContract, asked: Sequence[bytes]) -> Iterator[Operation]:
    """Of each token that it holds, and of those that the read has `asked` about."""
    for token in box.tokens:
        if token in contract.holdings or token in asked:
            yield Operation(
                words=f"a gift to {contract.name}",
                contract=contract,
                build=partial(_gift, box, contract.address, token),
                scale=contract.holdings.get(token, _A_MILLION_TOKENS),
                pays=frozenset([token]),
            )


def _gift(box: Sandbox, to: bytes, token: bytes, amount: int, before: Actions = ()) -> Actions:
    if token == ETHER:
        return (
            Action(
                box.stranger, 0, mock("Stranger").abi.function("strangerGive").encode([to, amount])
            ),
        )
    return (Action(token, 0, _TRANSFER.encode([to, amount])),)


def uniswap_swaps(box: Sandbox, contract: RealContract) -> Iterator[Operation]:
    """Uniswap's two ways of swapping, which its forks share, take arguments that no guess would hit."""
    numbers = [box.number(contract.address, selector(f"token{n}()")) or 0 for n in (0, 1)]
    tokens = [each.to_bytes(32)[12:] for each in numbers]
    if not all(each in box.tokens[1:] for each in tokens):
        return
    for paid in (0, 1):
        build, scale = None, contract.holdings.get(tokens[paid], 0)
        if contract.has(selector(_V2_SWAP.signature)):
            build = partial(_v2_swap, box, contract, tokens, paid)
        elif contract.has(selector(_V3_SWAP.signature)):
            root = box.number(contract.address, selector("slot0()")) or 0
            liquidity = box.number(contract.address, selector("liquidity()"))
            build = partial(_v3_swap, box, contract.address, tokens[paid], paid, root)
            if root and liquidity:
                scale = liquidity * root >> 96 if paid else (liquidity << 96) // root
        if (
            build
            and scale
            and box.attempt(build(scale // 2, ())).gains.get(tokens[1 - paid], 0) > 0
        ):
            yield Operation(
                words=f"a swap in {contract.name}",
                contract=contract,
                build=build,
                scale=scale,
                pays=frozenset([tokens[paid]]),
                gets=frozenset([tokens[1 - paid]]),
            )


def _v2_swap(
    box: Sandbox,
    pair: RealContract,
    tokens: Sequence[bytes],
    paid: int,
    amount: int,
    before: Actions,
) -> Actions:
    """Pay first, and take the most that the pair allows."""

    def taking(out: int) -> Actions:
        data = _V2_SWAP.encode([out * paid, out * (1 - paid), box.stranger, b""])
        return *_gift(box, pair.address, tokens[paid], amount), Action(pair.address, 0, data)

    def allows(out: int) -> bool:
        return box.attempt((*before, *taking(out))).works

    gains = box.attempt(before).gains if before else {}
    held, wanted = (
        pair.holdings.get(e, 0) - gains.get(e, 0) for e in (tokens[paid], tokens[1 - paid])
    )
    usual = amount * 997 * wanted // (held * 1_000 + amount * 997 or 1)
    if allows(usual) and not allows(usual + usual // 10**6 + 1):
        return taking(usual)
    low, high = 0, wanted  # it has another fee or another curve
    while high - low > max(high // 10**5, 1):
        middle = (low + high) // 2
        low, high = (middle, high) if allows(middle) else (low, middle)
    return taking(low)


def _v3_swap(
    box: Sandbox, pool: bytes, token: bytes, paid: int, root: int, amount: int, before: Actions
) -> Actions:
    """Pay in the callback. Where the liquidity runs out, less is owed than was offered."""
    limit = (root * 1_000 or _V3_ROOTS[-1]) if paid else root // 1_000
    limit = min(max(limit, _V3_ROOTS[0]), _V3_ROOTS[-1])
    swap = Action(
        pool, 0, _V3_SWAP.encode([box.stranger, not paid, amount, limit, b""]), token, amount
    )
    tried = box.attempt((*before, swap))
    if not tried.works or len(tried.outcomes[-1][1]) != 64:
        return (swap,)
    return (
        swap._replace(repay_amount=max(decode(["int256"] * 2, tried.outcomes[-1][1])[paid], 0)),
    )


class Search:
    """Tries each function of a contract with made-up arguments, and keeps one call for each effect."""

    def __init__(self, box: Sandbox, contract: RealContract) -> None:
        self.operations: list[Operation] = []
        self.callbacks: list[tuple[str, Attempt]] = []
        """The attempts in which the stranger was called back, each with its words."""
        self.never_worked: list[Function] = []
        self._box, self._contract = box, contract
        self._held = [each for each in contract.holdings if each != ETHER]
        self._amounts = self._likely_amounts()

    def run(self, functions: Sequence[Function]) -> None:
        functions = [each for each in functions if each.selector not in _PLAIN_TOKEN_FUNCTIONS]
        left = [each for each in functions if not self._try(each, ())]
        # What was deposited can be withdrawn.
        deposits = [each for each in self.operations if each.pays and each.function]
        for function in left:
            if not any(self._try(function, (each,)) for each in deposits[:_ENOUGH_EFFECTS]):
                self.never_worked.append(function)

    def _likely_amounts(self) -> list[int]:
        box, contract = self._box, self._contract
        shares = (
            box.balance(contract.address, box.stranger) if contract.address in box.tokens else 0
        )
        amounts = [each // 2 for each in contract.holdings.values() if each < 2**128]
        amounts += [shares] if shares and shares not in FORTUNES else []
        if not amounts:  # it may keep its own books
            stored = (box.stored(contract.address, slot) for slot in range(_SLOTS_READ))
            amounts = [each // 2 for each in stored if 10**6 <= each < 2**100][:3]
        smaller = [each // 100 for each in amounts[:1]]
        return [each for each in dict.fromkeys([*amounts, *smaller, 10**18]) if each]

    def _try(self, function: Function, earlier: Sequence[Operation]) -> bool:
        """Whether it ever worked. Each `earlier` operation comes first, with the same amount."""
        box, contract = self._box, self._contract
        effects: set[tuple[frozenset[bytes], frozenset[bytes], bool]] = set()
        most = _TRIES_OF_AN_INPUTS_FUNCTION if contract.is_input else _TRIES_OF_A_FUNCTION
        for call, amount in islice(
            self._candidates(function, earlier), most // (1 + 3 * len(earlier)) + 1
        ):
            try:
                tried = box.attempt(call.actions(amount, ()))
            except InputError:  # the amount does not fit its parameter
                continue
            pays = frozenset(token for token, gain in tried.gains.items() if gain < 0)
            gets = frozenset(tried.gains) - pays
            is_called_back = any(each.callback for each in tried.readings)
            if not tried.works or (pays, gets, is_called_back) in effects:
                continue
            effects.add((pays, gets, is_called_back))
            words = call.words
            if is_called_back:
                self.callbacks.append((words, tried))
            shares = (amount * contract.holdings.get(e, 0) // -tried.gains[e] for e in pays)
            scale = min(filter(None, shares), default=2 * amount)
            self.operations.append(
                Operation(
                    words=words,
                    contract=contract,
                    build=call.actions,
                    scale=scale,
                    pays=pays,
                    gets=gets,
                    function=function,
                )
            )
            if len(effects) >= _ENOUGH_EFFECTS:
                break
        return bool(effects)

    def _candidates(
        self, function: Function, earlier: Sequence[Operation]
    ) -> Iterator[tuple["_MadeUpCall", int]]:
        entry, contract = function.entry, self._contract
        loans = self._held if "bytes" in entry.inputs else []
        for pattern in argument_patterns(entry, self._box.stranger, self._held):
            takes_amount = AMOUNT in leaves(pattern)
            # Some are paid beforehand, as a V2 pair's mint, burn and sync are.
            payments: list[Sequence[bytes]] = [()]
            if not earlier and not takes_amount:
                own = [contract.address] if contract.address in self._box.tokens else []
                payments += [*([each] for each in (*contract.holdings, *own)), self._held[:2]]
            ethers = (False, True) if entry.payable else (False,)
            for paid, with_ether, repaid in product(payments, ethers, (None, *loans)):
                call = _MadeUpCall(
                    self._box,
                    contract,
                    function,
                    pattern,
                    tuple(paid),
                    with_ether,
                    repaid,
                    tuple(earlier),
                )
                amounts = (
                    self._amounts if takes_amount or with_ether or earlier else self._amounts[:1]
                )
                if paid:
                    amounts = [contract.holdings.get(paid[0], self._amounts[0]) // 2]
                yield from ((call, each) for each in amounts)


@dataclass(frozen=True)
class _MadeUpCall:
    box: Sandbox
    contract: RealContract
    function: Function
    pattern: tuple[object, ...]
    paid_first: tuple[bytes, ...]
    with_ether: bool
    repaid: bytes | None
    """The token that it pays back in a callback, with a little more for the fee."""
    earlier: tuple[Operation, ...]

    @property
    def words(self) -> str:
        functions = [*(each.function for each in self.earlier if each.function), self.function]
        steps = [f"{each.entry.name}()" for each in functions]
        if self.paid_first:
            return f"a transfer to {self.contract.name} and then {steps[0]}"
        return f"{' and then '.join(steps)} on {self.contract.name}"

    def actions(self, amount: int, before: Actions) -> Actions:
        contract, held = self.contract, self.contract.holdings
        actions = [action for each in self.earlier for action in each.build(2 * amount, before)]
        for token in self.paid_first:  # in the ratio in which it holds them
            share = amount * held.get(token, 1) // held.get(self.paid_first[0], 1)
            actions += _gift(self.box, contract.address, token, share)
        data = self.function.encode(with_amount(self.pattern, amount))
        call = Action(contract.address, amount * self.with_ether, data)
        if self.repaid:
            call = call._replace(repay_token=self.repaid, repay_amount=amount + amount // 90)
        return *actions, call
