"""A call with all the calls that it made, as a chain's tracer shows them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple


class CallTree(NamedTuple):
    kind: str
    """The opcode, such as CALL, STATICCALL, DELEGATECALL or CREATE."""
    sender: bytes
    to: bytes
    data: bytes
    ok: bool
    output: bytes
    calls: tuple["CallTree", ...] = ()

    @property
    def is_delegated(self) -> bool:
        return self.kind in ("DELEGATECALL", "CALLCODE")

    @property
    def is_call(self) -> bool:
        """False for a creation, and for the transfer of a self-destruct."""
        return "CALL" in self.kind

    def below(self) -> Iterator["CallTree"]:
        """Every call under this one, in the order in which they begin."""
        for call in self.calls:
            yield call
            yield from call.below()

    def not_undone(self) -> Iterator["CallTree"]:
        """This call and those under it, less all that a revert took back."""
        if self.ok:
            yield self
            for call in self.calls:
                yield from call.not_undone()


def nested_tree(frame: Mapping[str, Any]) -> CallTree:
    """From the answer of the `callTracer`."""
    return CallTree(
        kind=frame["type"],
        sender=_bytes(frame.get("from")),
        to=_bytes(frame.get("to")),
        data=_bytes(frame.get("input")),
        ok=not frame.get("error"),
        output=_bytes(frame.get("output")),
        calls=tuple(map(nested_tree, frame.get("calls", ()))),
    )


def flat_tree(traces: Sequence[Mapping[str, Any]]) -> CallTree:
    """From the answer of `trace_transaction`, which lists each call before those that it makes."""
    first, *rest = traces
    depth, action = len(first["traceAddress"]), first["action"]
    branches: list[list[Mapping[str, Any]]] = []
    for trace in rest:
        if len(trace["traceAddress"]) == depth + 1:
            branches.append([])
        branches[-1].append(trace)
    return CallTree(
        kind=action.get("callType", first["type"]).upper(),
        sender=_bytes(action.get("from")),
        to=_bytes(action.get("to")),
        data=_bytes(action.get("input")),
        ok=not first.get("error"),
        output=_bytes((first.get("result") or {}).get("output")),
        calls=tuple(map(flat_tree, branches)),
    )


def forge_tree(arena: Sequence[Mapping[str, Any]], index: int = 0) -> CallTree:
    """From one of the traces in the JSON of `forge test`."""
    trace = arena[index]["trace"]
    return CallTree(
        kind=trace["kind"],
        sender=_bytes(trace["caller"]),
        to=_bytes(trace["address"]),
        data=_bytes(trace["data"]),
        ok=trace["success"],
        output=_bytes(trace["output"]),
        calls=tuple(forge_tree(arena, child) for child in arena[index]["children"]),
    )


def _bytes(text: str | None) -> bytes:
    return bytes.fromhex(text[2:]) if text else b""
