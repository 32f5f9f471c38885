"""The chain on which a contract was found, used to look up the contracts that it calls."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Transaction, from_hex, to_hex, transaction_json
from oracle_model.chain.worlds import World
from oracle_model.errors import ChainError, ChainLost
from oracle_model.inputs.signatures import KIND_BY_SELECTOR
from oracle_model.toolchain.abi import Abi, selector


class SeenCall(NamedTuple):
    sender: bytes
    to: bytes
    data: bytes
    output: bytes = b""


@dataclass(frozen=True, kw_only=True)
class Origin:
    chain: Anvil
    """A chain in the original state. No mock input is ever placed on it."""
    time: int
    world: World | None = None
    mocked: tuple[SeenCall, ...] = ()
    """The answers that a test has set with vm.mockCall, to calls that begin with their data."""

    @property
    def abis(self) -> Mapping[bytes, Abi]:
        return self.world.abis if self.world else {}

    def answer(self, to: bytes, data: bytes) -> bytes | None:
        """What a call returns, with vm.mockCall taken into account, or None if it reverts."""
        for each in reversed(self.mocked):
            if each.to == to and data.startswith(each.data):
                return each.output
        trace = self.trace(bytes(20), to, data)
        return None if "error" in trace else from_hex(trace.get("output", "0x"))

    def number(self, to: bytes, signature: str) -> int | None:
        answer = self.answer(to, selector(signature)) or b""
        return int.from_bytes(answer[:32]) if len(answer) >= 32 else None

    def trace(self, sender: bytes, to: bytes, data: bytes) -> dict[str, Any]:
        call = transaction_json(Transaction(sender, to, data)) | {"gasPrice": "0x0"}
        options = {"tracer": "callTracer", "blockOverrides": {"time": hex(self.time)}}
        try:
            trace: dict[str, Any] = self.chain.rpc("debug_traceCall", call, "latest", options)
        except ChainLost:
            raise
        except ChainError as error:
            if self.chain.is_fork:  # the node's error must not pass for the contract's
                raise
            return {"error": str(error)}
        return trace

    def is_mock(self, address: bytes) -> bool:
        is_mocked = any(each.to == address for each in self.mocked)
        return is_mocked or (self.world is not None and address in self.world.mocks)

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
        price = slice(66, 130) if len(trace.get("output", "")) > 130 else slice(None)
        return all(
            each["input"][:10] == to_hex(data[:4])
            and each.get("output", "")[price] == trace.get("output", "")[price]
            for each in trace.get("calls", ())
        )


def frames_in(trace: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Every call below the first, each before those that it makes."""
    for frame in trace.get("calls", ()):
        yield frame
        yield from frames_in(frame)
