"""Worlds: the chain states that a project's tests and scripts set up, with the calls they made."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from string import Template
from typing import Any, NamedTuple

from eth_abi.abi import decode
from eth_utils.crypto import keccak

from oracle_model.chain.calls import from_hex, to_hex
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT, World
from oracle_model.drafting.origin import SeenCall
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.foundry.syntax import string
from oracle_model.scan.forge import Built, Forge
from oracle_model.scan.results import Skipped
from oracle_model.tables import read_json
from oracle_model.toolchain import tools
from oracle_model.toolchain.abi import checksummed, selector
from oracle_model.toolchain.bytecode import count_mentions

_TEMPLATE = Path(__file__).with_name("Worlds.sol.template")
_CHEATS = bytes.fromhex("7109709ecfa91a80626ff3989d68f67f5b1dd12d")
_MOCK_CALL = selector("mockCall(address,bytes,bytes)")
_MOCK_SELECTOR = selector("mockCall(address,bytes4,bytes)")
_NEEDS_A_NODE = (
    *(
        f"{name}(string{rest})"
        for name in ("createFork", "createSelectFork")
        for rest in ("", ",uint256", ",bytes32")
    ),
    *("rpc(string,string)", "rpc(string,string,string)"),
)
_NEEDS_A_FORK = "it needs a fork, so scan what it tests with --fork-url and --address"
_MOST_TESTS = 12
"""How many tests of each test contract are run, to see which arguments the reads take."""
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


def is_mock(file: Path, root: Path) -> bool:
    """Whether a file is a mock, a test or a script, judged by its folder and its suffix."""
    folders = (each.lower() for each in file.relative_to(root).parts[:-1])
    is_kept_apart = any(re.fullmatch(r"(test|mock)(s|ing)?|test[-_]?\w+", each) for each in folders)
    return is_kept_apart or file.name.endswith((".t.sol", ".s.sol"))


def take_worlds(
    forge: Forge, built: Sequence[Built], own: Sequence[Path]
) -> tuple[list[Deployed], list[Skipped]]:
    """Run each setUp() and script, and return the worlds that they leave, and what was skipped.

    `own` are the project's source files, as opposed to its tests and scripts.
    """
    clients, skipped = [], []
    for each in (each for each in built if each.file not in own and _entry_points(each)):
        # Skip one that may fork only if it has a URL built in. Any other can reach no node, and may
        # not need one.
        if _may_fork(each) and re.search(rb"(https?|wss?)://", each.artifact.code):
            skipped.append(Skipped(each.artifact.name, _NEEDS_A_FORK, False))
        else:
            clients.append(each)
    if not clients:
        return [], skipped
    suites = _run(forge, clients, built)
    worlds = []
    for number, client in enumerate(clients):
        name = client.artifact.name
        (test,) = suites[f"World{number}"]["test_results"].values()
        try:
            if "setUp()" in suites[f"World{number}"]["test_results"]:
                reason = re.sub(r": (\\x\w\w| )+.*", "", str(test["reason"]))  # an error's raw data
                raise InputError(f"it fails to set up: {reason}")
            worlds.append(_deployed(forge, number, name, test, built, own))
        except InputError as error:
            advice = "it runs here with no ffi, no node, no .env and no right to write files"
            reason = f"{str(error)[:300]}; {_NEEDS_A_FORK if _may_fork(client) else advice}"
            skipped.append(Skipped(name, reason, False))
    return worlds, skipped


def _may_fork(client: Built) -> bool:
    return any(count_mentions(client.artifact.code, each) for each in _NEEDS_A_NODE)


def _entry_points(built: Built) -> list[str]:
    abi = built.artifact.abi
    signatures = [each.signature for each in abi.functions]
    is_script = "run()" in signatures and not any(each.startswith("test") for each in signatures)
    found = [each for each in ("setUp()", *["run()"] * is_script) if each in signatures]
    return found if built.artifact.code and not abi.constructor.inputs else []


def _run(forge: Forge, clients: Sequence[Built], built: Sequence[Built]) -> dict[str, Any]:
    """Run each test contract or script in a wrapper test.

    Returns forge's results by wrapper name.
    """
    folder = forge.scratch / "worlds"
    folder.mkdir()
    libraries = {each.artifact.name: each for each in built}
    tests = "".join(_test(folder, number, each, libraries) for number, each in enumerate(clients))
    write_text(folder / "Worlds.t.sol", Template(_TEMPLATE.read_text()).substitute(worlds=tests))
    places = dict.fromkeys(("src", "test", "script"), str(folder))
    # A higher verbosity also records each instruction, which can fill any memory.
    result = forge.run(
        ["test", "--json", "-vvv"],
        tools.SOLC_VERSION,
        **places,
        cache_path=str(folder / "cache"),
        optimizer=False,
        via_ir=False,
        libraries=[],
        skip=[],
    )
    try:
        suites = json.loads(result.stdout.strip().splitlines()[-1])
    except (ValueError, IndexError):
        said = " ".join((result.stderr or result.stdout).split())[-400:]
        said = said or f"it ended with status {result.returncode}"
        raise InputError(f"forge could not run the project's tests: {said}") from None
    return {name.rpartition(":")[2]: suite for name, suite in suites.items()}


def _test(folder: Path, number: int, client: Built, libraries: Mapping[str, Built]) -> str:
    def file(suffix: str) -> str:
        return string(str(folder / f"{number}.{suffix}"))

    lines = []
    for name in _needed_libraries(client, libraries):
        address, place = _address_of(name), folder / f"{_address_of(name).hex()}.hex"
        write_text(place, _linked_runtime(libraries[name]))
        lines.append(f"place({checksummed(address)}, {string(str(place))});")
    code = client.artifact.linked({each: _address_of(each) for each in client.artifact.links})
    write_text(folder / f"{number}.hex", to_hex(code))
    lines.append(f"create({file('hex')});")
    lines += [f"must({to_hex(selector(each))});" for each in _entry_points(client)]
    lines.append(f"save({file('json')}, {file('time')});")
    tests = [e for e in client.artifact.abi.functions if e.name.startswith("test") and not e.inputs]
    attempts = " ".join(f"attempt({to_hex(selector(e.signature))});" for e in tests[:_MOST_TESTS])
    return (
        f"contract World{number} is World {{\n"
        f"    function setUp() public {{ {' '.join(lines)} }}\n"
        f"    function test() public {{ {attempts} }}\n}}\n"
    )


def _needed_libraries(client: Built, libraries: Mapping[str, Built]) -> list[str]:
    needed = [each for each in client.artifact.links if each in libraries]
    for name in needed:  # it grows as it is read
        needed += [e for e in libraries[name].artifact.links if e in libraries and e not in needed]
    return needed


def _address_of(library: str) -> bytes:
    return keccak(library.encode())[:20]


def _linked_runtime(library: Built) -> str:
    code = library.runtime
    for name, placeholder in library.artifact.placeholders.items():
        code = code.replace(placeholder, _address_of(name).hex())
    return code


def _deployed(
    forge: Forge,
    number: int,
    name: str,
    test: dict[str, Any],
    built: Sequence[Built],
    own: Sequence[Path],
) -> Deployed:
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
    folder = forge.scratch / "worlds"
    allocs = read_json(folder / f"{number}.json")
    for address in (ours, client):
        allocs.get(to_hex(address), {}).update(code="0x", storage={})
        creations.pop(address, None)
    proxies = dict(_delegates(test["traces"]))
    for address, account in allocs.items():
        if behind := (account.get("storage") or {}).get(IMPLEMENTATION_SLOT):
            proxies[from_hex(address)] = from_hex(behind)[12:]
    codes = {
        at: creations[e].built
        for at in (*creations, *proxies)
        if (e := proxies.get(at, at)) in creations
    }
    mocks = frozenset(
        at for at, e in codes.items() if e.file not in own or is_mock(e.file, forge.root)
    )
    abis = {address: each.artifact.abi for address, each in codes.items()}
    every = [*setup, *stages.get("Execution", ())]
    return Deployed(
        name=name,
        world=World.of(int((folder / f"{number}.time").read_text()), allocs, mocks, abis),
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
            linked = artifact.linked({name: _address_of(name) for name in artifact.links})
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
