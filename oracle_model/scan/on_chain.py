"""Finding the project's contracts that are already deployed on a chain."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from oracle_model.chain.anvil import Anvil
from oracle_model.chain.chains import open_anvil
from oracle_model.chain.forks import Fork
from oracle_model.chain.head import Head
from oracle_model.chain.history import short_history
from oracle_model.chain.worlds import IMPLEMENTATION_SLOT, SeenCall, World
from oracle_model.drafting.draft import OwnContract
from oracle_model.drafting.subjects import subject_at
from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE
from oracle_model.scan.candidates import Candidates
from oracle_model.scan.layout import Layout
from oracle_model.scan.parsing import parse
from oracle_model.scan.worlds import Deployed, Placement, with_uses
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import Abi, created_address, selector
from oracle_model.toolchain.projects import Project
from oracle_model.toolchain.solidity import ProjectBuilder

FOUND_IN = "the chain"
_RECORDS = ("broadcast", "deployments", "ignition/deployments", ".openzeppelin", "build/contracts")
"""The folders in which forge, hardhat-deploy, Ape, Ignition, OpenZeppelin and Truffle keep them."""
_ADDRESS = re.compile(r'"\s*:\s*"0x([0-9a-fA-F]{40})"')
_MOST_ADDRESSES, _MOST_CREATED_BY_ONE = 400, 50
_LEAST_SHARE = 0.75
_LARGEST_RECORD = 16 * MEBIBYTE
_MINIMAL_PROXY = re.compile(rb"\x36\x3d\x3d\x37\x3d\x3d\x3d\x36\x3d\x73(.{20})\x5a\xf4", re.DOTALL)


def on_chain(layout: Layout, candidates: Candidates, fork: Fork, folder: Path) -> Deployed:
    """A world in `folder` that has no accounts of its own, and says what stands where."""
    history = short_history(fork)
    creators = {sent.to: sent.sender for sent in history if sent.is_a_creation}
    mocks = _mocks(layout) if history else []
    abis, sources, placements, mocked = {}, {}, [], set()
    with open_anvil(fork) as chain:
        addresses = [
            *_with_what_they_created(chain, list(creators)),
            *_recorded(layout.project, fork),
        ]
        behind = {
            at: _implementation(chain, at)
            for at in list(dict.fromkeys(addresses))[:_MOST_ADDRESSES]
        }
        for address, code_address in behind.items():
            code = chain.code(code_address or address)
            if own := _contract_with(code, candidates.project, folder):
                abis[address] = own.abi
                source = Path(os.path.relpath(own.file, folder)).as_posix()
                sources[code_address or address] = {"source": source, "name": own.abi.owner}
                if address not in behind.values():
                    placements.append(
                        Placement(
                            own.file.resolve(), own.abi.owner, address, {}, creators.get(address)
                        )
                    )
            elif mock := next((abi for abi in mocks if _has_just_its_functions(code, abi)), None):
                abis[address] = mock
                mocked.add(address)
        time = Head(chain).block_time()
    calls = [
        SeenCall(sent.sender, sent.to, sent.data) for sent in history if not sent.is_a_creation
    ]
    world = World(time, {}, frozenset(mocked), abis, sources, folder=folder)
    return Deployed(
        name=FOUND_IN,
        world=with_uses(world, calls, ()),
        placements=placements,
        setup=calls,
        calls=calls,
        is_on_chain=True,
    )


def _recorded(project: Project, fork: Fork) -> Iterator[bytes]:
    """Each address in the project's records, those that are marked as this chain's first."""
    files = [
        file
        for name in _RECORDS
        if (project.root / name).is_dir()
        for file in project.bounds.files_under(project.root / name)
        if file.suffix == ".json" and "dry-run" not in file.parts
    ]
    marked = re.compile(rf"(?<!\d){fork.chain_id}(?!\d)")

    def is_this_chains(file: Path) -> bool:
        with suppress(InputError):
            return project.bounds.read(file.with_name(".chainId"), 100).strip() == str(
                fork.chain_id
            )
        return bool(marked.search(str(file.relative_to(project.root))))

    for file in sorted(
        files, key=lambda file: (not is_this_chains(file), "latest" not in file.name)
    ):
        with suppress(InputError):
            yield from map(
                bytes.fromhex, _ADDRESS.findall(project.bounds.read(file, _LARGEST_RECORD))
            )


def _with_what_they_created(chain: Anvil, contracts: list[bytes]) -> list[bytes]:
    for contract in contracts:
        if len(contracts) < _MOST_ADDRESSES:
            nonces = range(1, min(chain.nonce(contract), _MOST_CREATED_BY_ONE))
            contracts += [created_address(contract, nonce) for nonce in nonces]
    return contracts


def _implementation(chain: Anvil, address: bytes) -> bytes | None:
    if not (code := chain.code(address)):
        return None
    if clone := _MINIMAL_PROXY.match(code):
        return clone[1]
    behind = chain.stored(address, int(IMPLEMENTATION_SLOT, 16))
    return behind.to_bytes(32)[12:] if behind else None


def _contract_with(code: bytes, project: Sequence[OwnContract], folder: Path) -> OwnContract | None:
    """The project's contract that has this code, even if it was built with other settings."""
    shares = {}
    for own in (own for own in project if _has_just_its_functions(code, own.abi)):
        with suppress(InputError):
            runtime = subject_at(own.file, folder, own.abi.owner).code.artifact.runtime
            if bytecode.is_alike(code, runtime):
                return own
            marks = _marks(runtime)
            shares[own] = len(marks & _marks(code)) / max(len(marks), 1)
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best and shares[best] >= _LEAST_SHARE else None


def _marks(code: bytes) -> set[int]:
    """The code's selectors, texts and large numbers, however the optimizer shifted them."""
    odd = (number // (number & -number) for number in bytecode.constants(code) if number)
    return {number for number in odd if number > 2**20 and number & (number + 1)}


def _has_just_its_functions(code: bytes, abi: Abi) -> bool:
    own = {selector(function.signature) for function in abi.functions}
    return bool(code and own) and own == _selectors_in(code)


@lru_cache(maxsize=4)
def _selectors_in(code: bytes) -> set[bytes]:
    return {selector(function.signature) for function in bytecode.functions_in(code)}


def _mocks(layout: Layout) -> list[Abi]:
    files = [
        file
        for file in (*layout.mocks, *layout.clients)
        if not file.name.endswith((".t.sol", ".s.sol"))
    ]
    outlines = parse(ProjectBuilder(layout.project), files).outlines
    return [Abi.parse(outline.abi, outline.name) for outline in outlines]
