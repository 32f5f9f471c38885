"""The state at an Anvil's head: calls and traces that mine nothing, and edits of accounts."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree, flat_tree, nested_tree
from oracle_model.chain.calls import (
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


@dataclass(frozen=True)
class Head:
    chain: Anvil
    time: int | None = None
    """The time that calls see, if it is not that of the last block."""

    def call(self, transaction: Transaction, codes: Mapping[bytes, bytes] | None = None) -> Outcome:
        """`codes` stand at their addresses for this call alone.

        A failure of a fork's node is raised, so that it cannot pass for the contract's.
        """
        overrides = {to_hex(at): {"code": to_hex(code)} for at, code in (codes or {}).items()}
        try:
            output = self.chain.rpc(
                "eth_call", free_of_charge(transaction), "latest", overrides, self._block
            )
        except Refused as refusal:
            if not is_revert(refusal.error) and not _HALTED.search(str(refusal)):
                raise
            return False, from_hex(refusal.error.get("data") or "0x")
        return True, from_hex(output)

    def call_tree(self, transaction: Transaction) -> CallTree:
        options = {"tracer": "callTracer", "blockOverrides": self._block}
        call = free_of_charge(transaction)
        return nested_tree(self.chain.rpc("debug_traceCall", call, "latest", options))

    def instructions(self, transaction: Transaction) -> list[Executed]:
        """All that the call runs, with the stack."""
        options = {"blockOverrides": self._block}
        return instructions_of(self.chain, free_of_charge(transaction), "latest", options)

    def slots_read(self, transaction: Transaction) -> dict[tuple[bytes, int], int]:
        """What each slot holds that the call touches, by address and slot."""
        options = {"tracer": "prestateTracer", "blockOverrides": self._block}
        accounts = self.chain.rpc("debug_traceCall", free_of_charge(transaction), "latest", options)
        return {
            (from_hex(address), int(slot, 16)): int(value, 16)
            for address, account in accounts.items()
            for slot, value in account.get("storage", {}).items()
        }

    def block_time(self) -> int:
        """The time of the last block."""
        return int(self.chain.rpc("eth_getBlockByNumber", "latest", False)["timestamp"], 16)

    def balance(self, address: bytes) -> int:
        return int(self.chain.rpc("eth_getBalance", to_hex(address), "latest"), 16)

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

    @property
    def _block(self) -> dict[str, str]:
        return {} if self.time is None else {"time": hex(self.time)}
