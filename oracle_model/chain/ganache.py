"""Running programs on Ganache, which cannot simulate and cannot skip block numbers."""

from collections.abc import Sequence
from typing import Any

from oracle_model.chain.base import Chain
from oracle_model.chain.calls import (
    GAS_PER_CALL,
    RICH,
    Outcome,
    Program,
    Result,
    Transaction,
    from_hex,
    log_of,
    outcome_of,
    to_hex,
    transaction_json,
    unpack,
)
from oracle_model.chain.rpc import Rpc
from oracle_model.errors import ChainLost, InputError

_TOP_GAS_PRICE = 10**10


class Ganache(Chain):
    """Mines each bundle as one transaction to the driver, whose code is at the sender's address."""

    name = "ganache"

    def __init__(self, rpc: Rpc, genesis: int) -> None:
        super().__init__(rpc, genesis)
        self._unlocked: set[bytes] = set()

    def _drive(self, program: Program) -> Result:
        with self.set_up(program) as result:
            for sender in {each.sender for each in program.bundles}:
                self._set_code(sender, self._driver)
            for time, bundles in program.blocks:
                fields = [
                    transaction_json(
                        bundle.packed(logged=True), GAS_PER_CALL * (len(bundle.messages) + 1)
                    )
                    for bundle in bundles
                ]
                for bundle, receipt in zip(bundles, self._receipts(time, fields), strict=True):
                    *events, output = receipt["logs"] or [{"data": "0x"}]
                    result.calls.extend(unpack(from_hex(output["data"]), len(bundle.messages)))
                    _add_events(time, events, result)
        return result

    def _transact(
        self, program: Program, time: int, transactions: Sequence[Transaction], result: Result
    ) -> list[Outcome]:
        receipts = self._receipts(time, [transaction_json(each) for each in transactions])
        in_setup = time <= program.setup[-1].time
        outcomes = []
        for transaction, receipt in zip(transactions, receipts, strict=True):
            _add_events(time, receipt["logs"], result)
            # A trace is slow, and nobody asks what a successful set-up call returned.
            output = "0x" if in_setup and receipt["status"] == "0x1" else self._output(receipt)
            outcomes.append(outcome_of(transaction, receipt["status"], output))
        return outcomes

    def _receipts(self, time: int, transactions: list[dict[str, str]]) -> list[dict[str, Any]]:
        """Mine the transactions in this order, and return their receipts.

        Ganache sorts a block by gas price, so each gets a lower price than the one before.
        """
        priced = [
            fields | {"gasPrice": hex(_TOP_GAS_PRICE - index)}
            for index, fields in enumerate(transactions)
        ]
        try:
            hashes = self._mine_block(time, priced)
        except ChainLost as error:
            advice = "A call that never ends takes it minutes, and Anvil names one in seconds"
            raise ChainLost(f"{error}. {advice}") from None
        return [self.rpc("eth_getTransactionReceipt", each) for each in hashes]

    def _output(self, receipt: dict[str, Any]) -> str:
        """The return or revert data, which Ganache shows only in a trace's final memory."""
        options = {"disableStorage": True}
        trace = self.rpc("debug_traceTransaction", receipt["transactionHash"], options)
        steps = trace["structLogs"]
        if not steps or steps[-1]["op"] not in ("RETURN", "REVERT"):
            return "0x"
        *_, size, start = (2 * int(word, 16) for word in steps[-1]["stack"])
        return "0x" + "".join(steps[-1]["memory"])[start : start + size].ljust(size, "0")

    def _prepare(self, program: Program) -> None:
        if any(each.unsigned for each in program.bundles):
            raise InputError("signed reports run on Anvil only; leave out --chain ganache")
        super()._prepare(program)
        senders = {each.sender for block in program.setup for each in block.transactions}
        senders |= {each.sender for each in program.bundles}
        for sender in senders - self._unlocked:
            self.rpc("evm_addAccount", to_hex(sender), "")
            self.rpc("personal_unlockAccount", to_hex(sender), "", 0)
            self.rpc("evm_setAccountBalance", to_hex(sender), hex(RICH))
            self._unlocked.add(sender)

    def _write_storage(self, program: Program) -> None:
        assert not program.storage, "only probes write storage, and they run on Anvil"

    def _set_code(self, address: bytes, code: str) -> None:
        self.rpc("evm_setAccountCode", to_hex(address), code)


def _add_events(time: int, events: list[dict[str, Any]], result: Result) -> None:
    for event in events:
        result.logs.append(log_of(time, event["address"], event["topics"], event["data"]))
