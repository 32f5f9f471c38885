"""The transactions that put a target on a chain, and the calls that drive it."""

from collections.abc import Sequence

from oracle_model.chain.abi import checksummed, created_address, selector, word
from oracle_model.chain.calls import Outcome, Transaction
from oracle_model.chain.chains import Chain
from oracle_model.errors import InputError
from oracle_model.targets.arguments import filled, integer_range
from oracle_model.targets.target import ORACLE, Call, Target

SET_FEED = selector("set(int256,uint64)")
SET_DECIMALS = selector("setDecimals(uint8)")
NO_HISTORY = selector("MockFeedKeepsNoHistory()")


class Setup:
    """A growing list of set-up transactions, and the addresses that its creations will have."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.transactions: list[Transaction] = []
        self._nonces: dict[bytes, int] = {}

    def call(self, sender: bytes, to: bytes, data: bytes) -> None:
        self._nonces[sender] = self.nonce(sender) + 1
        self.transactions.append(Transaction(sender, to, data))

    def create(self, sender: bytes, code: bytes) -> bytes:
        nonce = self._nonces[sender] = self.nonce(sender) + 2
        self.transactions.append(Transaction(sender, None, code))
        return created_address(sender, nonce - 1)

    def nonce(self, sender: bytes) -> int:
        return self._nonces.get(sender) or self.chain.nonce(sender)


class Deployment:
    """One instance of a target, whose feed first shows `answer`."""

    def __init__(self, target: Target, setup: Setup, answer: int) -> None:
        self.target = target
        self.addresses = {"sender": target.sender, "feed": target.feed or bytes(20)}
        self.nonces: dict[str, int] = {}
        self._first = len(setup.transactions)
        self._labels: list[str] = []
        if target.feed:
            setup.call(target.sender, target.feed, SET_DECIMALS + word(target.price_decimals))
            setup.call(target.sender, *self.feed_call(answer, setup.chain.start))
            self._labels += ["setting the mock feed"] * 2
        for contract in target.contracts:
            artifact = contract.artifact
            args = filled(contract.args, {**self.addresses, "price": answer})
            code = artifact.linked(self.addresses) + artifact.abi.constructor.encode(args)
            self.addresses[contract.id] = setup.create(target.sender, code)
            self.nonces[contract.id] = setup.nonce(target.sender) - 1
            self._labels.append(f"the constructor of {artifact.name}")
        self.address = self.addresses.setdefault(ORACLE, target.address or b"")
        for call in target.setup:
            setup.call(call.sender or target.sender, *self.encode(call, answer))
            self._labels.append(f"the setup call {call.function.signature}")

        self.read_call = self.encode(target.read, answer)
        self._update = self.encode(target.update, 0)[1]
        self._price_at = 0
        if target.pushed:
            other = self.encode(target.update, 1)[1]
            differs = next(i for i, byte in enumerate(other) if byte != self._update[i])
            self._price_at = differs - 31

    def encode(self, call: Call, answer: int) -> tuple[bytes, bytes]:
        args = filled(call.args, {**self.addresses, "price": answer})
        return self.addresses[call.to[1:]], call.function.encode(args)

    def feed_call(self, answer: int, updated_at: int) -> tuple[bytes, bytes]:
        data = SET_FEED + answer.to_bytes(32, signed=True) + updated_at.to_bytes(32)
        return self.addresses["feed"], data

    def update_call(self, answer: int) -> tuple[bytes, bytes]:
        at, data = self._price_at, self._update
        return self.address, data[:at] + word(answer) + data[at + 32 :] if at else data

    def first_failure(self, outcomes: Sequence[Outcome]) -> tuple[str, Outcome] | None:
        """The first of this instance's set-up transactions that failed, among a program's."""
        own = zip(self._labels, outcomes[self._first :], strict=False)
        return next(((label, outcome) for label, outcome in own if not outcome[0]), None)

    def require_success(self, outcomes: Sequence[Outcome]) -> None:
        if failure := self.first_failure(outcomes):
            raise InputError(f"{failure[0]} reverts: {describe_revert(self.target, failure[1][1])}")


def prepare(chain: Chain, target: Target) -> None:
    """Make a chain ready for a target, by putting the mock in its feed's place."""
    if target.address and not chain.has_code(target.address):
        raise InputError(
            f"there is no contract at {checksummed(target.address)}; "
            "a target with an address needs --fork-url, for the chain that it is on"
        )
    if target.feed:
        if target.feed in (target.address, target.sender):
            raise InputError("feed in [contract] must differ from address and from sender")
        chain.mock_feed(target.feed)


def accepts(target: Target, answer: int) -> bool:
    """Whether this answer can be handed to the target at all."""
    return answer in (integer_range(target.price_type if target.pushed else "int256") or ())


def describe_revert(target: Target, data: bytes) -> str:
    """A revert in words, by the ABI of whichever of the target's contracts knows it."""
    abis = [target.abi, *(each.artifact.abi for each in target.contracts)]
    texts = [abi.describe_revert(data) for abi in abis]
    return next((text for text in texts if not text.startswith("0x")), texts[0])
