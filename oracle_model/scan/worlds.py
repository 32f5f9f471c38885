"""Worlds: the chain states that a project's tests and scripts set up, with the calls they made."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from eth_abi.abi import decode
from eth_utils.crypto import keccak

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT, World
from oracle_model.drafting.origin import SeenCall
from oracle_model.scan.building import Built
from oracle_model.toolchain.abi import selector

_CHEATS = bytes.fromhex("7109709ecfa91a80626ff3989d68f67f5b1dd12d")
_MOCK_CALL = selector("mockCall(address,bytes,bytes)")
_MOCK_SELECTOR = selector("mockCall(address,bytes4,bytes)")
_MOST_CALLS = 2_000


class Creation(NamedTuple):
    built: Built
    sender: bytes
    arguments: bytes


@dataclass(frozen=True, kw_only=True)
class Deployed:
    """A world, with what was seen while it was made and tested."""

    name: str
    world: World
    creations: dict[bytes, Creation]
    """How each contract with source in the project was deployed, by address."""
    setup: list[SeenCall] = field(default_factory=list)
    """The calls during set-up that may change state, in order."""
    calls: list[SeenCall] = field(default_factory=list)
    """Every call that succeeded, those of its tests too."""
    mocked: tuple[SeenCall, ...] = ()
    proxies: dict[bytes, bytes] = field(default_factory=dict)
    """For each proxy, the address of the code that it runs."""


def library_address(name: str) -> bytes:
    """Where an external library stands in every world."""
    return keccak(name.encode())[:20]


def deployed_by(
    name: str,
    test: dict[str, Any],
    allocs: dict[str, Any],
    time: int,
    built: Sequence[Built],
    sources: Collection[Path],
) -> Deployed:
    """The world of a test or a script, from forge's result and the state that forge dumped.

    What is `built` from another file than the project's `sources` is a mock.
    """
    stages = {kind: list(_succeeded(each["arena"])) for kind, each in test["traces"]}
    setup = stages["Setup"]
    creations = {
        from_hex(each["address"]): creation
        for each in setup
        if each["kind"].startswith("CREATE") and (creation := _creation(each, built))
    }
    ours, client = (
        from_hex(each["address"])
        for each in (setup[0], next(e for e in setup if e["kind"] == "CREATE"))
    )
    for address in (ours, client):
        allocs.get(to_hex(address), {}).update(code="0x", storage={})
        creations.pop(address, None)
    proxies = dict(_delegates(test["traces"]))
    for proxy, account in allocs.items():
        if behind := (account.get("storage") or {}).get(IMPLEMENTATION_SLOT):
            proxies[from_hex(proxy)] = from_hex(behind)[12:]
    codes = {
        at: creations[e].built
        for at in (*creations, *proxies)
        if (e := proxies.get(at, at)) in creations
    }
    mocks = frozenset(address for address, each in codes.items() if each.file not in sources)
    abis = {address: each.artifact.abi for address, each in codes.items()}
    every = [*setup, *stages.get("Execution", ())]
    return Deployed(
        name=name,
        world=World.of(time, allocs, mocks, abis),
        creations=creations,
        setup=list(_writes(setup)),
        calls=list(
            dict.fromkeys(
                _call(e)
                for e in every
                if e["kind"] in ("CALL", "STATICCALL") and from_hex(e["address"]) != _CHEATS
            )
        )[:_MOST_CALLS],
        mocked=tuple(_mocked(setup)),
        proxies=proxies,
    )


def instances_of(
    file: Path, name: str, worlds: Sequence[Deployed]
) -> Iterator[tuple[Deployed, bytes]]:
    """A contract's deployments, as (world, address), with a proxy for its implementation.

    Deployments with the same constructor arguments and set-up calls count once.
    """
    seen = set()
    for each in worlds:
        behind = each.proxies
        for address in (*each.creations, *behind):
            creation = each.creations.get(behind.get(address, address))
            if creation is None or address in behind.values():
                continue
            if (creation.built.file, creation.built.artifact.name) != (file.resolve(), name):
                continue
            calls = (call.data for call in each.setup if call.to == address)
            likeness = _with_names(each, b"".join([creation.arguments, *calls]))
            if likeness not in seen:
                seen.add(likeness)
                yield each, address


def _with_names(deployed: Deployed, data: bytes) -> bytes:
    """The data with each contract's address, which differs between tests, replaced by its name."""
    for address, creation in deployed.creations.items():
        data = data.replace(address, creation.built.artifact.name.encode())
    return data


def _succeeded(arena: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """The calls that were not undone. In a test's body, only the call itself must succeed."""
    undone = set()
    for node in arena:
        if (not node["trace"]["success"] and node["trace"]["depth"] > 1) or node[
            "parent"
        ] in undone:
            undone.add(node["idx"])
        else:
            yield node["trace"]


def _call(trace: dict[str, Any]) -> SeenCall:
    return SeenCall(*(from_hex(trace[key]) for key in ("caller", "address", "data")))


def _writes(setup: Sequence[dict[str, Any]]) -> Iterator[SeenCall]:
    """The set-up's calls that may write.

    A proxy constructor's initializer counts as the creator's.
    """
    creation = None
    for each in setup:
        if each["kind"] == "CALL":
            yield _call(each)
        elif each["kind"].startswith("CREATE"):
            creation = each
        elif (
            each["kind"] == "DELEGATECALL"
            and creation
            and each["depth"] == creation["depth"] + 1
            and each["data"][2:] in creation["data"]
        ):
            yield _call(creation)._replace(data=from_hex(each["data"]))
        if creation and each is not creation and each["depth"] <= creation["depth"]:
            creation = None


def _creation(trace: dict[str, Any], built: Sequence[Built]) -> Creation | None:
    data = from_hex(trace["data"])
    for each in sorted(built, key=lambda each: -len(each.artifact.code)):
        artifact = each.artifact
        if 0 < len(artifact.code) <= len(data):
            linked = artifact.linked({name: library_address(name) for name in artifact.links})
            if data.startswith(linked):
                return Creation(each, from_hex(trace["caller"]), data[len(linked) :])
    return None


def _mocked(setup: Sequence[dict[str, Any]]) -> Iterator[SeenCall]:
    for call in map(_call, setup):
        if call.to == _CHEATS and call.data[:4] in (_MOCK_CALL, _MOCK_SELECTOR):
            second = "bytes" if call.data[:4] == _MOCK_CALL else "bytes4"
            to, data, output = decode(["address", second, "bytes"], call.data[4:])
            yield SeenCall(call.sender, from_hex(to), data, output)


def _delegates(traces: Sequence[Any]) -> Iterator[tuple[bytes, bytes]]:
    """Pairs of a proxy and its implementation, from the delegatecalls in the traces.

    A proxy forwards its calldata unchanged, or its initializer's while it is being created.
    """
    for _, each in traces:
        for node in each["arena"]:
            trace = node["trace"]
            if trace["kind"] == "DELEGATECALL" and node["parent"] is not None:
                parent = each["arena"][node["parent"]]["trace"]
                if trace["data"][2:] in parent["data"] and parent["kind"] != "DELEGATECALL":
                    yield from_hex(parent["address"]), from_hex(trace["address"])
