"""The chain on which a contract was found, used to look up the contracts that it calls."""

from collections.abc import Mapping
from dataclasses import dataclass

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.call_trees import CallTree
from oracle_model.chain.calls import Transaction
from oracle_model.chain.head import Head
from oracle_model.chain.worlds import World
from oracle_model.inputs.signatures import KIND_BY_SELECTOR
from oracle_model.toolchain.abi import Abi, selector


@dataclass(frozen=True, kw_only=True)
class Origin:
    chain: Anvil
    """A chain in the original state. No mock input is ever placed on it."""
    time: int
    world: World | None = None

    @property
    def abis(self) -> Mapping[bytes, Abi]:
        return self.world.abis if self.world else {}

    def answer(self, to: bytes, data: bytes) -> bytes | None:
        """What a call returns, or None if it reverts."""
        trace = self.trace(bytes(20), to, data)
        return trace.output if trace.ok else None

    def number(self, to: bytes, signature: str) -> int | None:
        answer = self.answer(to, selector(signature)) or b""
        return int.from_bytes(answer[:32]) if len(answer) >= 32 else None

    @property
    def head(self) -> Head:
        return Head(self.chain, self.time)

    def trace(self, sender: bytes, to: bytes, data: bytes) -> CallTree:
        return self.head.call_tree(Transaction(sender, to, data))

    def is_mock(self, address: bytes) -> bool:
        return self.world is not None and address in self.world.mocks

    def is_clients(self, address: bytes) -> bool:
        """Whether it is one of the project's own contracts."""
        return address in self.abis and not self.is_mock(address)

    def is_vendors(self, to: bytes, data: bytes) -> bool:
        """Whether this call goes to a feed or a Uniswap pool itself, and not to an adapter."""
        kind = KIND_BY_SELECTOR.get(data[:4])
        if to in self.abis or kind is None or kind == "erc4626":
            return False
        if kind.startswith("uniswap"):
            own = "kLast()" if kind == "uniswap-v2" else "feeGrowthGlobal0X128()"
            return self.number(to, own) is not None and bool(self.number(to, "factory()"))
        trace = self.trace(bytes(20), to, data)
        # A proxy passes the call on, and gives the same price.
        price = slice(32, 64) if len(trace.output) > 64 else slice(None)
        return all(
            call.data[:4] == data[:4] and call.output[price] == trace.output[price]
            for call in trace.calls
        )
