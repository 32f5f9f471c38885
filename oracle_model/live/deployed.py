"""A target and its inputs as web3 objects."""

import operator
import os
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from eth_utils.address import to_checksum_address
from web3 import Web3
from web3.contract import Contract
from web3.exceptions import ContractLogicError

from oracle_model.calls.functions import ORACLE, Call
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import (
    Outcome,
    Transaction,
    to_hex,
)
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.head import Head
from oracle_model.chain.provider import MiningProvider
from oracle_model.chain.setup import Setup
from oracle_model.errors import ChainError, InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import MARKET, Quote
from oracle_model.inputs.observed import Observed
from oracle_model.tables import shown, suggest
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.loader import load_target, on_fork
from oracle_model.targets.target import Target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.toolchain.abi import Abi, selector

_POOL_OBSERVATIONS = 1_000
_ETHER = 10**24
_LONGEST_WAIT = 2**40


def target_named(name: str | os.PathLike[str]) -> Target:
    """A target file, or one of the kit's own oracles with its usual settings."""
    own = [each for each in USUAL_MODELS if each.name == name]
    return kit_oracle(own[0]) if own else load_target(Path(name))


@contextmanager
def own_chain(target: Target) -> Iterator[Anvil]:
    with open_anvil(target.fork, target.genesis) as chain:
        chain.load(target.world)
        if target.address and not chain.code(target.address):
            raise InputError(f"{target.name} has an address, so it needs the fork_url of its chain")
        yield chain


@contextmanager
def installed(chain: Anvil, target: Target) -> Iterator[Deployment]:
    """Deploy the target at its usual prices. The chain is reverted when the `with` block ends."""
    setup = Setup(chain, target.past)
    deployment = Deployment(target, setup, target.prices.usual_quotes, _POOL_OBSERVATIONS)
    with chain.set_up(setup.program([], target.block_time)) as result:
        if failure := deployment.first_failure(setup.failures(result.setup)):
            label, (_, reason) = failure
            raise InputError(f"{label} reverts: {target.describe_revert(reason)}")
        yield deployment


class DeployedOracle:
    """Time stands still until `wait`. Gas is free, and any address can send a transaction."""

    web3: Web3
    contract: Contract
    """The contract under test."""
    contracts: dict[str, Contract]
    """The contract under test, its dependencies and its inputs, by their ids in the target."""

    def __init__(self, chain: Anvil, deployment: Deployment) -> None:
        self._chain, self._deployment, self._target = chain, deployment, deployment.target
        self._head, self._quotes = Head(chain), self._target.prices.usual_quotes
        self._calls_sent = count()
        self.web3 = Web3(MiningProvider(chain, self._mine))
        self.web3.eth.default_account = to_checksum_address(self._target.sender)
        payers = (deployment.sender_of(each) for each in self._target.calls if each.value)
        for account in {self._target.sender, *payers}:
            self._head.set_balance(account, _ETHER)
        chain.mine_pending(1, self._target.block_time)
        self.contracts = {
            id_: self.web3.eth.contract(to_checksum_address(deployment.addresses[id_]), abi=abi)
            for id_, abi in _abis(chain, deployment).items()
        }
        self.contract = self.contracts[ORACLE]

    def set_price(self, price: int, input: str | None = None) -> None:
        """Publish a WAD price now. With no input's id, it is the price that the model takes."""
        self._publish(self._quotes_at(operator.index(price), input))

    def wait(self, seconds: int) -> None:
        """Let time pass, and blocks with it. The inputs publish nothing, so their rounds age."""
        if not 0 <= operator.index(seconds) <= _LONGEST_WAIT:
            raise InputError(f"a wait must be from 0 to 2^40 seconds, not {seconds}")
        self._chain.mine_pending(operator.index(seconds), self._target.block_time)

    def update(self) -> None:
        """Make the target's first update call. Raises web3's ContractLogicError if it reverts."""
        call = self._first_update()
        (ok, data), _ = self._send_call(call, call.least_drawn)
        if not ok:
            raise ContractLogicError(self._target.describe_revert(data), data=to_hex(data))

    def read(self) -> int | None:
        """The target's read in WAD, whatever its own decimals. None if it refuses to answer."""
        value = self._target.value_of(self._read())
        return None if value is None else rescale(value, self._target.value_decimals, 18)

    def _first_update(self) -> Call:
        if not self._target.updates:
            raise InputError(f"{self._target.name} has no update; it is only read")
        return self._target.updates[0]

    def _quotes_at(self, price: int, id_: str | None) -> tuple[Quote, ...]:
        target, ids = self._target, [each.id for each in self._target.inputs]
        if id_ is not None and id_ not in ids:
            raise InputError(f"{target.name} has no input {shown(id_)}; {suggest(id_, ids)}")
        position = target.prices.lead if id_ is None else ids.index(id_)
        source = target.inputs[position]
        if isinstance(source, Observed) or not source.traits.has_price:
            raise InputError(f"the price of {source.id} cannot be set; call its contract instead")
        if id_ is None and target.formula:
            return target.prices.quotes_for(price, self._quotes, position)
        answer = rescale(price, 18, source.decimals)
        if answer not in target.prices.showable(position) or (price and not answer):
            raise InputError(f"{source.id} cannot show a price of {price} wei; prices are in WAD")
        quotes = (*self._quotes[:position], Quote(answer), *self._quotes[position + 1 :])
        return quotes if target.market.follows(position) else target.prices.aligned(quotes)

    def _publish(self, quotes: tuple[Quote, ...]) -> None:
        self._quotes = quotes
        for position, show in self._deployment.shows:
            if not self._send(Transaction(MARKET, *show(quotes[position])))[0][0]:
                raise ChainError("an input could not be set to its price")

    @property
    def _now(self) -> int:
        return self._head.block_time()

    def _send_call(self, call: Call, drawn: tuple[int, ...]) -> tuple[Outcome, Any]:
        answer = self._quotes[self._target.prices.lead].answer
        message = self._deployment.message(call, answer, self._now, drawn)
        bundle = self._deployment.bundle(call, message, next(self._calls_sent))
        return self._send(self._chain.signed(bundle.transactions[0]))

    def _send(self, transaction: Transaction) -> tuple[Outcome, str]:
        """The outcome of a transaction, and its hash."""
        hash_ = self._chain.send(transaction)
        self._chain.mine_pending(0, self._target.block_time)
        tree = self._head.mined_call_tree(hash_)
        return (tree.ok, tree.output), hash_

    def _mine(self, transaction: str) -> None:
        self._chain.mine_pending(0, self._target.block_time)

    def _read(self) -> Outcome:
        read, deployment = self._target.read, self._deployment
        message = deployment.fixed_read or deployment.message(
            read, deployment.first_answer, self._now
        )
        return self._head.call(Transaction(deployment.sender_of(read), *message))


def _abis(chain: Anvil, deployment: Deployment) -> dict[str, Any]:
    """The ABI of each contract, by id.

    An input may be several contracts, so each gets the ABI with the most selectors in its code.
    """
    target = deployment.target
    abis: dict[str, Abi] = {each.id: each.code.artifact.abi for each in target.contracts}
    for source in target.inputs:
        for id_, address in deployment.addresses.items():
            if id_.partition(".")[0] == source.id and source.traits.artifacts:
                code = chain.code(address)
                abis[id_] = max(
                    (e.abi for e in source.traits.artifacts), key=partial(_count_in, code)
                )
    return {id_: list(abi.document) for id_, abi in (abis | {ORACLE: target.abi}).items()}


def _count_in(code: bytes, abi: Abi) -> int:
    return sum(selector(each.signature) in code for each in abi.functions)


@contextmanager
def deployed(
    target: str | os.PathLike[str], *, fork_url: str | None = None, fork_block: int | None = None
) -> Iterator[DeployedOracle]:
    """Deploy a target file, or "gema", "tema" or "hema", on an Anvil that lives for the block."""
    loaded = on_fork(target_named(target), fork_url, fork_block)
    with own_chain(loaded) as chain, installed(chain, loaded) as deployment:
        yield DeployedOracle(chain, deployment)
