"""Learning what a contract's functions do for a stranger, from calls with made-up arguments."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice, product

from oracle_model.behaviour.money.contracts import BALANCES, RealContract
from oracle_model.behaviour.money.operations import Operation, gift
from oracle_model.behaviour.money.sandbox import ETHER, Action, Actions, Attempt
from oracle_model.behaviour.money.settled import SettledSandbox
from oracle_model.calls.arguments import leaves
from oracle_model.calls.with_amounts import AMOUNT, argument_patterns, with_amount
from oracle_model.errors import InputError
from oracle_model.toolchain.abi import Entry, selector

PLAIN_TOKEN_FUNCTIONS = (
    selector("transfer(address,uint256)"),
    selector("transferFrom(address,address,uint256)"),
    selector("approve(address,uint256)"),
)
_TRIES_OF_A_FUNCTION, _TRIES_OF_AN_INPUTS_FUNCTION = 160, 12
_LIKELIEST_PATTERNS = 3
"""This many of a function's argument patterns are tried with every amount, and as a flash loan."""
_ENOUGH_EFFECTS = 4
_SLOTS_READ = 8
_NEXT_TO_NOTHING = 10_000
"""A swap is a gift if its share of what the contract holds comes back so many times smaller."""


class OperationSearch:
    """Tries a contract's functions, and keeps one call of each for every distinct effect."""

    def __init__(self, box: SettledSandbox, contract: RealContract) -> None:
        self.operations: list[Operation] = []
        self.callbacks: list[tuple[str, Attempt]] = []
        """The attempts in which the stranger was called back, each with its description."""
        self.without_effect: list[Entry] = []
        """The functions that reverted or did nothing on each try."""
        self.pays_out = False
        """Whether some call has paid the stranger any of what the contract holds."""
        self._box, self._contract = box, contract
        self._held = [each for each in contract.holdings if each != ETHER]
        self._amounts = self._likely_amounts()
        self._requests: list[Operation] = []
        """Calls after a deposit that work and move no money, as a request to withdraw does."""

    def run(self, functions: Sequence[Entry]) -> None:
        functions = [
            each for each in functions if selector(each.signature) not in PLAIN_TOKEN_FUNCTIONS
        ]
        left = [each for each in functions if not self._try(each, None)]
        # What was deposited can be withdrawn: at once, or after a request.
        left = self._try_after([each for each in self.operations if each.pays], left)
        if not self.pays_out:
            left = self._try_after(self._requests, left)
        self.without_effect = left

    def calls_back_and_reverts(self, function: Entry) -> bool:
        """Whether the function calls the stranger back and reverts, as an unpaid loan does."""
        for call, amount in islice(self._candidates(function, None), _LIKELIEST_PATTERNS**2):
            actions = call.actions_if_they_fit(amount) if call.takes_amount else ()
            if actions and self._box.reverts_after_a_callback(actions[-1]):
                return True
        return False

    def is_for_others(self, function: Entry) -> bool:
        """Whether the function turns the stranger away for who they are."""
        for call, amount in islice(self._candidates(function, None), 1):
            if actions := call.actions_if_they_fit(amount):
                return self._box.caller_check(actions[-1]) is not None
        return False

    def _likely_amounts(self) -> list[int]:
        box, contract = self._box, self._contract
        shares = (
            box.balance(contract.address, box.stranger) if contract.address in box.tokens else 0
        )
        amounts = [contract.real_amount_of(token) // 2 for token in contract.holdings]
        amounts = [amount for amount in amounts if amount]
        amounts += [shares] if shares and shares not in BALANCES else []
        if not amounts:  # it may keep its own books
            stored = (
                box.baseline.chain.stored(contract.address, slot) for slot in range(_SLOTS_READ)
            )
            amounts = [each // 2 for each in stored if 10**6 <= each < 2**100][:3]
        smaller = [each // 100 for each in amounts[:1]]
        return [each for each in dict.fromkeys([*amounts, *smaller, 10**18]) if each]

    def _try_after(
        self, operations: Sequence[Operation], functions: Sequence[Entry]
    ) -> list[Entry]:
        """Try each function after each operation, and return those that still do nothing."""
        earlier = operations[:_ENOUGH_EFFECTS]
        return [each for each in functions if not any(self._try(each, first) for first in earlier)]

    def _try(self, function: Entry, earlier: Operation | None) -> bool:
        """Try made-up calls of a function. Returns whether any had an effect beyond `earlier`'s."""
        box = self._box
        effects: set[tuple[frozenset[bytes], frozenset[bytes], bool]] = set()
        most = _TRIES_OF_AN_INPUTS_FUNCTION if self._contract.is_input else _TRIES_OF_A_FUNCTION
        is_request = False
        for call, amount in islice(
            self._candidates(function, earlier), most // 4 if earlier else most
        ):
            actions = call.actions_if_they_fit(amount)
            if not actions or not (tried := box.attempt(actions)).works:
                continue
            operation = call.as_operation(amount, tried)
            if call.paid_first and operation.gets & box.attempt(actions[-1:]).gains.keys():
                continue  # it gives that away unpaid, as a mock's mint does
            is_called_back = tried.ends_with_a_callback
            gains_before = box.attempt(actions[:-1]).gains if len(actions) > 1 else {}
            moves_value = tried.moves_the_value(box.baseline.tolerance)
            if tried.gains != gains_before or moves_value or (is_called_back and call.takes_amount):
                if (effect := (operation.pays, operation.gets, is_called_back)) not in effects:
                    effects.add(effect)
                    self._keep(call, operation, tried, gains_before)
                if is_called_back:
                    self.callbacks.append((operation.words, tried))
            elif len(actions) == 1 and not any(e.words == operation.words for e in self.operations):
                self.operations.append(operation)  # it may still change what an update samples
            elif earlier and call.takes_amount and not is_request:
                is_request = True
                self._requests.append(operation)
            if len(effects) >= _ENOUGH_EFFECTS:
                break
        return bool(effects)

    def _keep(
        self,
        call: "_MadeUpCall",
        operation: Operation,
        tried: Attempt,
        gains_before: dict[bytes, int],
    ) -> None:
        earlier, moves_value = call.earlier, tried.moves_the_value(self._box.baseline.tolerance)
        self.pays_out |= any(
            tried.gains.get(each, 0) > gains_before.get(each, 0) for each in call.contract.holdings
        )
        is_refunded = bool(gains_before) and all(
            abs(tried.gains.get(token, 0)) * 20 < abs(gain) for token, gain in gains_before.items()
        )
        if earlier and is_refunded:
            if earlier in self.operations and moves_value and not call.takes_amount:
                closed = replace(earlier, trades_a_deposit=True, undo=tried.actions[-1:])
                self.operations[self.operations.index(earlier)] = closed
        elif earlier:
            is_trade = moves_value and tried.gains == gains_before
            self.operations.append(replace(operation, trades_a_deposit=is_trade))
        # A swap with a surplus transfer beforehand is still that swap, and not a donation.
        elif operation.gets or not any(
            call.paid_first and each.is_swap and each.functions == operation.functions
            for each in self.operations
        ):
            self.operations.append(operation)

    def _candidates(
        self, function: Entry, earlier: Operation | None
    ) -> Iterator[tuple["_MadeUpCall", int]]:
        contract = self._contract
        for rank, pattern in enumerate(argument_patterns(function, self._box.stranger, self._held)):
            takes_amount, is_likely = AMOUNT in leaves(pattern), rank < _LIKELIEST_PATTERNS
            # Some functions expect a transfer beforehand, as a V2 pair's mint, burn and sync do.
            payments: list[Sequence[bytes]] = [()]
            if not earlier and not takes_amount:
                own = [contract.address] if contract.address in self._box.tokens else []
                payments += [*([each] for each in (*contract.holdings, *own)), self._held[:2]]
            may_lend = takes_amount and not earlier and (is_likely or "bytes" in function.inputs)
            loans = (None, *contract.holdings) if may_lend else (None,)
            ethers = (False, True) if function.payable else (False,)
            for paid, with_ether, repaid in product(payments, ethers, loans):
                call = _MadeUpCall(
                    self._box, contract, function, pattern, tuple(paid), with_ether, repaid, earlier
                )
                amounts = [max(self._amounts[0] // 100, 1)]  # few contracts refuse so little
                if repaid:
                    amounts = self._amounts[:1]
                if paid:
                    amounts = [contract.holdings.get(paid[0], self._amounts[0]) // 2]
                elif is_likely and not repaid and (takes_amount or with_ether or earlier):
                    amounts = self._amounts
                yield from ((call, each) for each in amounts)


@dataclass(frozen=True)
class _MadeUpCall:
    box: SettledSandbox
    contract: RealContract
    function: Entry
    pattern: tuple[object, ...]
    paid_first: tuple[bytes, ...]
    with_ether: bool
    repaid: bytes | None
    """The token that it pays back in a callback, with a little more for the fee."""
    earlier: Operation | None
    """An operation that runs before this call, with twice the amount."""

    @property
    def takes_amount(self) -> bool:
        return AMOUNT in leaves(self.pattern)

    def as_operation(self, amount: int, tried: Attempt) -> Operation:
        contract = self.contract
        pays = frozenset(token for token, gain in tried.gains.items() if gain < 0)
        shares = (amount * contract.holdings.get(each, 0) // -tried.gains[each] for each in pays)
        held = (token for token in pays if token in contract.holdings)
        paid_share = min((-tried.gains[one] / contract.holdings[one] for one in held), default=0)
        names = (*(self.earlier.functions if self.earlier else ()), f"{self.function.name}()")
        words = f"{' and then '.join(names)} on {contract.name}"
        if self.paid_first:
            words = f"a transfer to {contract.name} and then {names[0]}"
        return Operation(
            words=words,
            contract=contract,
            build=self.actions,
            scale=min(filter(None, shares), default=2 * amount),
            pays=pays,
            gets=frozenset(
                token
                for token, gain in tried.gains.items()
                if gain
                > max(contract.holdings.get(token, 0) * min(paid_share, 1) / _NEXT_TO_NOTHING, 0)
            ),
            functions=names,
        )

    def actions_if_they_fit(self, amount: int) -> Actions:
        """The calls for this amount, or none if the amount is too large for its parameter."""
        try:
            return self.actions(amount, ())
        except InputError:
            return ()

    def actions(self, amount: int, before: Actions) -> Actions:
        contract, held = self.contract, self.contract.holdings
        actions = list(self.earlier.build(2 * amount, before) if self.earlier else ())
        for token in self.paid_first:  # in the ratio of the contract's holdings
            share = amount * held.get(token, 1) // held.get(self.paid_first[0], 1)
            actions += gift(self.box, contract.address, token, share)
        data = self.function.encode(with_amount(self.pattern, amount))
        call = Action(contract.address, amount * self.with_ether, data)
        if self.repaid:
            call = call._replace(repay_token=self.repaid, repay_amount=amount + amount // 90)
        return *actions, call
