"""Worlds: the chain states that a project's tests and scripts leave, with the calls they made."""

import os
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import msgspec
from eth_abi.abi import decode
from eth_utils.crypto import keccak

from oracle_model.chain.call_trees import CallTree, forge_tree
from oracle_model.chain.calls import from_hex
from oracle_model.chain.taps import Route, Way, tapped
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT, Account, Maker, Name, SeenCall, World
from oracle_model.scan.building import Built
from oracle_model.scan.clients import Client
from oracle_model.scan.variables import names_in
from oracle_model.toolchain.abi import Abi, checksummed, selector

_CHEATS = bytes.fromhex("7109709ecfa91a80626ff3989d68f67f5b1dd12d")
_CLIENTS_CODE, _CLIENTS_COPY, _SENDERS_COPY = (n.to_bytes(20) for n in range(0xC11E47, 0xC11E4A))
"""See World.t.sol.template."""
_MOCK_CALLS = {selector(f"mockCall(address,{kind},bytes)"): kind for kind in ("bytes", "bytes4")}
TRANSFER_FROM = selector("transferFrom(address,address,uint256)")
_TRANSFER = selector("transfer(address,uint256)")
_LABEL = selector("label(address,string)")
_MOST_CALLS = 2_000
_MOST_TESTS_KEPT = 3
_MOST_KEPT, _MOST_KEPT_ALIKE, _LONGEST_KEPT_CALL = 400, 4, 4_096
"""Of the calls that a world's file keeps."""


class State(NamedTuple):
    time: int
    allocs: dict[str, Any]
    """The accounts, as forge dumps them."""


class _Creation(NamedTuple):
    built: Built
    creator: bytes
    arguments: bytes


class Placement(NamedTuple):
    """One of the project's own contracts in a world."""

    file: Path
    name: str
    address: bytes
    """Its proxy's, if it has one."""
    keys: dict[str, Any]
    """The compiler's settings that it was built with, where those are not its own."""
    creator: bytes | None = None
    arguments: bytes = b""
    """Those of its constructor."""


@dataclass(frozen=True, kw_only=True)
class Deployed:
    """A world, with what was seen while it was made and tested."""

    name: str
    world: World
    placements: list[Placement]
    setup: list[SeenCall] = field(default_factory=list)
    """The calls that led to it and may have changed its state, in order."""
    calls: list[SeenCall] = field(default_factory=list)
    """Every call that succeeded, those of the tests that followed too."""
    is_after_a_test: bool = False
    is_on_chain: bool = False

    @property
    def is_meant_for_use(self) -> bool:
        """Whether it stands on a chain or a script deploys it. A test may stop halfway."""
        maker = self.world.maker
        return self.is_on_chain or (maker is not None and "run()" in maker.steps)


def library_address(name: str) -> bytes:
    """Where an external library stands in every world."""
    return keccak(name.encode())[:20]


@dataclass(frozen=True)
class ClientRun:
    """A test or a script that forge has run."""

    client: Client
    built: Sequence[Built]
    sources: Collection[Path]
    """What is `built` from another file than these is a mock."""
    maker: Maker
    folder: Path

    def worlds(
        self, result: dict[str, Any], state_after: Callable[[str], State | None], *, keeps_all: bool
    ) -> Iterator[Deployed]:
        """The world after its set-up, and after each test that uses an oracle in a new way."""
        root = next(
            forge_tree(trace["arena"]) for kind, trace in result["traces"] if kind == "Setup"
        )
        made, count = (
            [call for call in root.calls if call.to == _CLIENTS_CODE],
            1 + len(self.client.steps),
        )
        setup, tests = made[:count], made[count:]
        state = state_after("setup")
        assert state is not None
        first = self._world(state, root, setup, tests)
        yield first
        seen: set[tuple[object, ...]] = set()
        kept = 0
        # Where a test has put the most money in, there is the most to be taken.
        busiest = max(filter(_payments_in, tests), key=_payments_in, default=None)
        for number, (name, test) in enumerate(zip(self.client.tests, tests, strict=False)):
            uses = self._uses_in([*setup, test], test)
            is_wanted = kept < _MOST_TESTS_KEPT and uses - seen and _sets_more_up(test)
            if (keeps_all or is_wanted or test is busiest) and (state := state_after(str(number))):
                seen |= uses
                kept += 1
                later = self._world(state, root, [*setup, test], [], f"{name}()")
                yield replace(later, name=f"{self.client.name}.{name}", is_after_a_test=True)

    def _world(
        self,
        state: State,
        root: CallTree,
        steps: Sequence[CallTree],
        later: Sequence[CallTree],
        *test: str,
    ) -> Deployed:
        calls = [call for step in steps for call in step.not_undone()]
        creations = self._creations(calls)
        world = World.of(state.time, state.allocs, folder=self.folder)
        accounts = dict(world.accounts)
        client, test_account = root.to, accounts.pop(_CLIENTS_COPY)
        names = names_in(self.client.outline.variables, test_account.storage)
        accounts[client], accounts[root.sender] = (
            test_account._replace(code=b"", storage={}),
            accounts.pop(_SENDERS_COPY),
        )
        accounts.pop(_CLIENTS_CODE, None)
        proxies = dict(_delegates([*steps, *later])) | dict(_implementations(accounts))
        codes = {
            address: creations[proxies.get(address, address)][0]
            for address in (*creations, *proxies)
            if proxies.get(address, address) in creations
        }
        own = {address: built for address, built in codes.items() if built.file in self.sources}
        mocked = _with_mocked_calls(accounts, calls)
        libraries = {library_address(built.artifact.name): built for built in self.built}
        with_code = {
            at: built
            for at, built in (own | libraries).items()
            if at in accounts and at not in proxies
        }
        world = replace(
            world,
            accounts=accounts,
            mocks=frozenset({*codes, *mocked} - own.keys()),
            abis={address: built.artifact.abi for address, built in codes.items()},
            sources={address: self._keys_of(built) for address, built in with_code.items()},
            names=dict(_parameters(creations))
            | dict(self._locals(creations))
            | dict(_labels(calls))
            | names,
            maker=msgspec.structs.replace(
                self.maker, address=checksummed(client), steps=(*self.maker.steps, *test)
            ),
        )
        placements = []
        for address, built in own.items():
            _, creator, arguments = creations[proxies.get(address, address)]
            if address not in proxies.values():
                placements.append(
                    Placement(
                        built.file, built.artifact.name, address, built.keys, creator, arguments
                    )
                )
        in_tests = (call for step in later for inner in step.calls for call in inner.not_undone())
        every = (
            _seen(call)
            for call in (*calls, *in_tests)
            if call.kind in ("CALL", "STATICCALL") and call.to != _CHEATS
        )
        seen = list(dict.fromkeys(every))[:_MOST_CALLS]
        return Deployed(
            name=self.client.name,
            world=with_uses(world, seen, self.client.outline.interfaces),
            placements=placements,
            setup=[_seen(call) for call in calls if call.kind == "CALL" and call.to != _CHEATS],
            calls=seen,
        )

    def _locals(self, creations: Mapping[bytes, _Creation]) -> Iterator[tuple[bytes, Name]]:
        """The variables that hold the set-up's creations, where each of its lines ran once."""
        for created in self.client.outline.created:
            addresses = [
                at
                for at, (built, *_) in creations.items()
                if built.artifact.name == created.contract
            ]
            if len(addresses) == len(created.names):
                pairs = zip(addresses, created.names, strict=True)
                yield from ((address, Name(name)) for address, name in pairs if name)

    def _keys_of(self, built: Built) -> dict[str, Any]:
        source = Path(os.path.relpath(built.file, self.folder)).as_posix()
        return {"source": source, "name": built.artifact.name, **built.keys}

    def _creations(self, calls: Sequence[CallTree]) -> dict[bytes, _Creation]:
        """Of each contract whose source is known, by its address."""
        found = {}
        for call in (call for call in calls if call.kind.startswith("CREATE")):
            for built, code in self._creation_codes:
                if call.data.startswith(code):
                    found[call.to] = _Creation(built, call.sender, call.data[len(code) :])
                    break
        return found

    @cached_property
    def _creation_codes(self) -> list[tuple[Built, bytes]]:
        """The longest first."""
        codes = ((built, creation_code(built)) for built in self.built if built.artifact.code)
        return sorted(codes, key=lambda pair: -len(pair[1]))

    def _uses_in(self, steps: Sequence[CallTree], test: CallTree) -> set[tuple[object, ...]]:
        """Each way in which the test got a number from an oracle: by what, and through what."""
        wanted = {candidate.name for candidate in self.client.deploys}
        creations = self._creations([call for step in steps for call in step.not_undone()])
        oracles = {
            at: built.artifact.name
            for at, (built, *_) in creations.items()
            if built.artifact.name in wanted
        }
        return {
            (oracles[call.to], call.data[:4], frozenset(inner.data[:4] for inner in call.below()))
            for call in test.not_undone()
            if call.to in oracles and call.is_call and any(call.output) and call.calls
        }


def with_uses(world: World, calls: Sequence[SeenCall], interfaces: Sequence[Any]) -> World:
    """With a few calls of each function, and the declared functions that may be unknown code's."""
    counts, kept = Counter[tuple[bytes, bytes]](), []
    for call in calls:
        counts[call.to, call.data[:4]] += 1
        is_short = len(call.data) <= _LONGEST_KEPT_CALL
        if counts[call.to, call.data[:4]] <= _MOST_KEPT_ALIKE and is_short:
            kept.append(call)
    known = {entry.signature for abi in world.abis.values() for entry in abi.functions}
    pairs = zip(interfaces, Abi.parse(interfaces, "").entries, strict=True)
    others = [item for item, entry in pairs if entry.signature not in known]
    return replace(
        world, calls=tuple(kept[:_MOST_KEPT]), interfaces=Abi.parse(others, "the interfaces")
    )


def creation_code(built: Built) -> bytes:
    return built.artifact.linked({name: library_address(name) for name in built.artifact.links})


def instances_of(
    file: Path, name: str, worlds: Sequence[Deployed]
) -> Iterator[tuple[Deployed, Placement]]:
    """A contract's deployments, those that a set-up leaves first.

    Deployments with the same constructor arguments and set-up calls count once.
    """
    seen = set()
    for deployed in sorted(worlds, key=lambda deployed: deployed.is_after_a_test):
        for placement in deployed.placements:
            if (placement.file, placement.name) != (file.resolve(), name):
                continue
            calls = (call.data for call in deployed.setup if call.to == placement.address)
            likeness = b"".join([placement.arguments, *calls])
            # Each contract's address differs between tests.
            for address, abi in deployed.world.abis.items():
                likeness = likeness.replace(address, abi.owner.encode())
            key = (likeness, deployed.name) if deployed.is_after_a_test else likeness
            if deployed.is_on_chain or key not in seen:
                seen.add(key)
                yield deployed, placement


def _seen(call: CallTree) -> SeenCall:
    return SeenCall(call.sender, call.to, call.data)


def _payments_in(test: CallTree) -> int:
    """It rises each time that a contract takes tokens in, and falls less when one pays."""
    inner = (call for outer in test.calls for call in outer.not_undone() if call is not outer)
    counts = Counter(call.data[:4] for call in inner if not call.is_delegated)
    return max(2 * counts[TRANSFER_FROM] - counts[_TRANSFER], 0)


def _sets_more_up(test: CallTree) -> bool:
    """Whether it creates a contract, mocks a call, or makes one that may write."""
    calls = list(test.not_undone())[1:]
    return any(
        call.data[:4] in _MOCK_CALLS
        if call.to == _CHEATS
        else call.kind not in ("STATICCALL", "DELEGATECALL")
        for call in calls
    )


def _with_mocked_calls(accounts: dict[bytes, Account], calls: Sequence[CallTree]) -> set[bytes]:
    """Put each answer of `vm.mockCall` into the accounts' code, and give the addresses."""
    answers: dict[bytes, dict[bytes, bytes]] = {}
    for call in calls:
        if call.to == _CHEATS and (kind := _MOCK_CALLS.get(call.data[:4])):
            to, start, output = decode(["address", kind, "bytes"], call.data[4:])
            answers.setdefault(from_hex(to), {})[start] = output
    empty = Account(b"", 0, 0, {})
    for to, outputs in answers.items():
        starts = sorted(outputs, key=len, reverse=True)  # forge takes the longest that fits
        routes = [Route(start, Way.ANSWER, data=outputs[start]) for start in starts]
        for address, code in tapped(routes, accounts.get(to, empty).code, to).items():
            accounts[address] = accounts.get(address, empty)._replace(code=code)
    return set(answers)


def _parameters(creations: Mapping[bytes, _Creation]) -> Iterator[tuple[bytes, Name]]:
    """For contracts of one kind, the parameter that each was first handed to."""
    kinds = Counter(creation.built.artifact.name for creation in creations.values())
    names: dict[bytes, str] = {}
    for built, _, arguments in creations.values():
        constructor = built.artifact.abi.constructor
        plain = takewhile(
            lambda parameter: "(" not in parameter.type and "[" not in parameter.type,
            constructor.parameters,
        )
        for place, parameter in enumerate(plain):
            address, name = arguments[32 * place + 12 : 32 * place + 32], parameter.name.strip("_")
            if (
                address in creations
                and kinds[creations[address].built.artifact.name] > 1
                and len(name) > 2
            ):
                names.setdefault(address, name)
    uses = Counter(names.values())
    return ((address, Name(name)) for address, name in names.items() if uses[name] == 1)


def _labels(calls: Sequence[CallTree]) -> Iterator[tuple[bytes, Name]]:
    for call in calls:
        if call.to == _CHEATS and call.data.startswith(_LABEL):
            address, label = decode(["address", "bytes"], call.data[4:])
            if name := re.sub(r"[^\w.-]+", "_", label.decode("ascii", "ignore"))[:40]:
                yield from_hex(address), Name(name)


def _implementations(accounts: dict[bytes, Account]) -> Iterator[tuple[bytes, bytes]]:
    for proxy, account in accounts.items():
        if behind := account.storage.get(int(IMPLEMENTATION_SLOT, 16)):
            yield proxy, behind.to_bytes(32)[12:]


def _delegates(steps: Sequence[CallTree]) -> Iterator[tuple[bytes, bytes]]:
    """Pairs of a proxy and its implementation.

    A proxy forwards its calldata unchanged, or its initializer's while it is being created.
    """
    for call in (call for step in steps for call in step.below() if not call.is_delegated):
        for inner in call.calls:
            if inner.is_delegated and inner.data in call.data and inner.to != call.to:
                yield call.to, inner.to
