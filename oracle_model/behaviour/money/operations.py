"""What a stranger can do with a real contract, for any amount: swap, give, deposit or withdraw."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

from eth_abi.abi import decode

from oracle_model.behaviour.money.contracts import RealContract
from oracle_model.behaviour.money.sandbox import ETHER, Action, Actions, Sandbox
from oracle_model.toolchain.abi import Entry, selector
from oracle_model.toolchain.bundled import mock

_TRANSFER = Entry("function", "transfer", ("address", "uint256"))
_V2_SWAP = Entry("function", "swap", ("uint256", "uint256", "address", "bytes"))
_V3_SWAP = Entry("function", "swap", ("address", "bool", "int256", "uint160", "bytes"))
_V3_ROOTS = range(4_295_128_740, 1_461_446_703_485_210_103_287_273_052_203_988_822_378_723_970_342)
GIVE_ETHER = selector("strangerGive(address,uint256)")
_V2_MOST = 2**112
_A_MILLION_TOKENS = 10**24


@dataclass(frozen=True, kw_only=True)
class Operation:
    words: str
    """Such as "swap() on $pool"."""
    contract: RealContract
    build: Callable[[int, Actions], Actions]
    """Builds the operation's calls from an amount and the transaction's earlier calls."""
    scale: int
    """The amount that matches the contract's holdings. Attack sizes are multiples of it."""
    pays: frozenset[bytes] = frozenset()
    gets: frozenset[bytes] = frozenset()
    functions: tuple[str, ...] = ()
    """The names of the functions that the operation calls with made-up arguments."""
    trades_a_deposit: bool = False
    """Whether it swaps within the contract's own books, so that nothing is paid out."""
    undo: Actions = ()
    """The calls that take the deposit back afterwards, as by closing a position."""

    @property
    def is_swap(self) -> bool:
        return bool(self.pays and self.gets) or self.trades_a_deposit


def gifts(box: Sandbox, contract: RealContract, asked: Sequence[bytes]) -> Iterator[Operation]:
    """A donation of each token that the contract holds, or that the read has `asked` about."""
    for token in box.tokens:
        if token in contract.holdings or token in asked:
            yield Operation(
                words=f"a gift to {contract.name}",
                contract=contract,
                build=partial(gift, box, contract.address, token),
                scale=contract.real_amount_of(token) or _A_MILLION_TOKENS,
                pays=frozenset([token]),
            )


def gift(box: Sandbox, to: bytes, token: bytes, amount: int, before: Actions = ()) -> Actions:
    if token == ETHER:
        return (
            Action(
                box.stranger, 0, mock("Stranger").abi.function("strangerGive").encode([to, amount])
            ),
        )
    return (Action(token, 0, _TRANSFER.encode([to, amount])),)


def uniswap_swaps(box: Sandbox, contract: RealContract) -> Iterator[Operation]:
    """Swaps through the Uniswap V2 or V3 interface, whose arguments guessing would not find."""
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
    """A V2 swap: transfer the tokens in first, and then take the most that the pair allows."""
    data = _V2_SWAP.encode([_V2_MOST * paid, _V2_MOST * (1 - paid), box.stranger, b""])
    swap = Action(pair.address, 0, data, amount_at=(4 + 32 * (1 - paid),))
    return *gift(box, pair.address, tokens[paid], amount), swap


def _v3_swap(
    box: Sandbox, pool: bytes, token: bytes, paid: int, root: int, amount: int, before: Actions
) -> Actions:
    """A V3 swap, paid in the callback. If the liquidity runs out, less is owed than was offered."""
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
