"""The state at an Anvil's head: calls and traces that mine nothing, and edits of accounts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree, flat_tree, nested_tree
from oracle_model.chain.calls import (
    GAS_PER_CALL,
    USUAL_BLOCK_TIME,
    Log,
    Outcome,
    Transaction,
    free_of_charge,
    from_hex,
    log_of,
    to_hex,
)
from oracle_model.chain.rpc import Refused, is_revert
from oracle_model.chain.tracing import Executed, instructions_of
from oracle_model.toolchain.abi import word

_HALTED = re.compile(r"EVM error|out ?of ?gas", re.IGNORECASE)
"""How Anvil says that the code itself failed, other than by a revert."""
Place = tuple[bytes, int]
"""An address, and a slot of its storage or BALANCE."""
BALANCE = -1


@dataclass(frozen=True)
class Head:
    chain: Anvil
    time: int | None = None
    """The time that calls see, if it is not that of the last block."""
    number: int | None = None
    """Likewise the block's number."""
    overrides: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """What calls see in the place of the chain's own state. The chain is not changed."""

    def with_codes(self, codes: Mapping[bytes, bytes]) -> Self:
        overrides = dict(self.overrides)
        for address, code in codes.items():
            own = overrides.get(to_hex(address), {})
            overrides[to_hex(address)] = {**own, "code": to_hex(code)}
        return replace(self, overrides=overrides)

    def later(self, seconds: int) -> Self:
        assert self.time is not None and self.number is not None
        blocks = -(-seconds // USUAL_BLOCK_TIME)
        return replace(self, time=self.time + seconds, number=self.number + blocks)

    def after(self, transaction: Transaction) -> tuple[Self, frozenset[Place]]:
        """The state that a transaction would leave, and the places that it changes."""
        changes = self._trace(transaction, "prestateTracer", diffMode=True)
        overrides, places = dict(self.overrides), set[Place]()
        for address in {*changes["pre"], *changes["post"]}:
            old, new = changes["pre"].get(address, {}), changes["post"].get(address, {})
            account = dict(overrides.get(address, {}))
            # A slot that has been cleared is only among the old ones.
            words = dict.fromkeys(old.get("storage", ()), to_hex(word(0))) | new.get("storage", {})
            account["stateDiff"] = account.get("stateDiff", {}) | words
            places |= {(from_hex(address), int(slot, 16)) for slot in words}
            if "balance" in new:
                account["balance"] = new["balance"]
                places.add((from_hex(address), BALANCE))
            if "code" in new:
                account["code"] = new["code"]
            if "nonce" in new:
                account["nonce"] = hex(new["nonce"])
            overrides[address] = account
        return replace(self, overrides=overrides), frozenset(places)

    def call(self, transaction: Transaction, gas: int = GAS_PER_CALL) -> Outcome:
        """A failure of a fork's node is raised, so that it cannot pass for the contract's."""
        call = free_of_charge(transaction) | {"gas": hex(gas)}
        try:
            output = self.chain.rpc("eth_call", call, "latest", self.overrides, self._block)
        except Refused as refusal:
            if not is_revert(refusal.error) and not _HALTED.search(str(refusal)):
                raise
            return False, from_hex(refusal.error.get("data") or "0x")
        return True, from_hex(output)

    def call_tree(self, transaction: Transaction) -> CallTree:
        return nested_tree(self._trace(transaction, "callTracer"))

    def instructions(self, transaction: Transaction) -> list[Executed]:
        """All that the call runs, with the stack."""
        return instructions_of(self.chain, free_of_charge(transaction), "latest", self._options)

    def slots_read(self, transaction: Transaction) -> dict[Place, int]:
        """What each slot holds that the call touches, by address and slot."""
        accounts = self._trace(transaction, "prestateTracer", disableCode=True)
        return {
            (from_hex(address), int(slot, 16)): int(value, 16)
            for address, account in accounts.items()
            for slot, value in account.get("storage", {}).items()
        }

    def places_read(self, transaction: Transaction) -> frozenset[Place]:
        """The slots that the call touches, and the balance of each account that it does."""
        accounts = self._trace(transaction, "prestateTracer", disableCode=True)
        return frozenset(
            (from_hex(address), slot)
            for address, account in accounts.items()
            for slot in (BALANCE, *(int(key, 16) for key in account.get("storage", ())))
        )

    def block_time(self) -> int:
        """The time of the last block."""
        return int(self.chain.rpc("eth_getBlockByNumber", "latest", False)["timestamp"], 16)

    def balance(self, address: bytes) -> int:
        stated = self.overrides.get(to_hex(address), {}).get("balance")
        return int(stated or self.chain.rpc("eth_getBalance", to_hex(address), "latest"), 16)

    def set_code(self, address: bytes, code: bytes) -> None:
        self.chain.rpc("anvil_setCode", to_hex(address), to_hex(code))

    def set_balance(self, address: bytes, wei: int) -> None:
        self.chain.rpc("anvil_setBalance", to_hex(address), hex(wei))

    def store(self, address: bytes, slot: int, value: int) -> None:
        words = to_hex(word(slot)), to_hex(word(value))
        self.chain.rpc("anvil_setStorageAt", to_hex(address), *words)

    def mined_call_tree(self, transaction_hash: str) -> CallTree:
        return flat_tree(self.chain.rpc("trace_transaction", transaction_hash))

    def mined_events(self, transaction_hash: str) -> list[Log]:
        """Of a transaction in the last block."""
        events = self.chain.rpc("eth_getTransactionReceipt", transaction_hash)["logs"]
        time = self.block_time()
        return [log_of(time, log["address"], log["topics"], log["data"]) for log in events]

    def _trace(self, transaction: Transaction, tracer: str, **settings: bool) -> Any:
        options = self._options | {"tracer": tracer, "tracerConfig": settings}
        return self.chain.rpc("debug_traceCall", free_of_charge(transaction), "latest", options)

    @property
    def _options(self) -> dict[str, Any]:
        return {"blockOverrides": self._block, "stateOverrides": self.overrides}

    @property
    def _block(self) -> dict[str, str]:
        stated = {"time": self.time, "number": self.number}
        return {key: hex(value) for key, value in stated.items() if value is not None}
