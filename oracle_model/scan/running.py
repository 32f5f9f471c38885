"""Running a project's tests and scripts in forge, each by itself, for their worlds."""

import json
import os
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from eth_abi.abi import encode

from oracle_model.chain.calls import from_hex
from oracle_model.chain.forks import Fork
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.chain.relay import relaying
from oracle_model.chain.worlds import Maker, World, file_hash
from oracle_model.deadline import OutOfTime, until
from oracle_model.errors import ChainError, InputError, OracleModelError
from oracle_model.scan.building import Built, build_clients
from oracle_model.scan.candidates import files_needed_by
from oracle_model.scan.clients import Client
from oracle_model.scan.parsing import first_line
from oracle_model.scan.results import Skipped
from oracle_model.scan.surroundings import copy_data, example_variables
from oracle_model.scan.worlds import ClientRun, Deployed, State, creation_code, library_address
from oracle_model.tables import read_json
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.compiler import CompileError, Settings
from oracle_model.toolchain.forge import ScratchForge, scratch_forge
from oracle_model.toolchain.projects import Project
from oracle_model.toolchain.sandbox import can_block_connections
from oracle_model.toolchain.solidity import ProjectBuilder

_WRAPPER = Path(__file__).with_name("World.t.sol.template")
_PLAN = "(address[],bytes[],bytes,bytes4[],bytes4[])"
_KEPT_SETTINGS = ("sender", "tx_origin", "initial_balance", "block_number")
"""The settings kept from the project's foundry.toml. The kit sets the others."""
_MOST_GAS = 2**30
_SECONDS_ON_A_FORK = 240
_SECONDS = 30
"""For one world. Gas ends most loops sooner, but a test can switch its meter off, or sleep."""
_NEEDS_A_FORK = "it needs a fork; give scan --fork-url"


@dataclass(frozen=True, kw_only=True)
class Batch:
    project: Project
    clients: Sequence[Client]
    sources: frozenset[Path]
    """The project's own contracts, as opposed to its tests, scripts and mocks."""
    deadline: float
    folder: Path
    """Where the worlds' files will lie."""
    fork: Fork | None = None


Outcome = tuple[str, list[Deployed] | Skipped]
"""A client's full name, with its worlds or the reason why it has none."""


def take_worlds(batch: Batch, report: Callable[[Outcome], None]) -> None:
    """Report each client's outcome when it is known, until the deadline."""
    try:
        with until(batch.deadline):
            _take(batch, report)
    except OutOfTime:
        return


def world_after(batch: Batch) -> World:
    """That of the batch's one client, after its one test if it has any. Raises InputError."""
    (client,) = batch.clients
    built = build_clients(batch.project, [client], is_forked=batch.fork is not None)
    worlds = _worlds_of(client, batch, built, keeps_all=True)
    if len(worlds) <= len(client.tests):
        raise InputError(f"{client.tests[0]}() fails")
    return worlds[-1].world


def _take(batch: Batch, report: Callable[[Outcome], None]) -> None:
    def lose(client: Client, reason: str) -> None:
        report(
            (
                client.outline.full_name,
                Skipped(client.name, " ".join(reason.split())[:600], True, client.file),
            )
        )

    try:
        built = build_clients(batch.project, batch.clients, is_forked=batch.fork is not None)
    except OracleModelError as error:
        if len(batch.clients) > 1:
            for client in batch.clients:
                _take(replace(batch, clients=[client]), report)
        elif isinstance(error, CompileError):
            lose(batch.clients[0], f"it does not compile: {first_line(error.complaints[0])}")
        else:
            lose(batch.clients[0], str(error))
        return
    for client in batch.clients:
        try:
            report((client.outline.full_name, _worlds_of(client, batch, built)))
        except OracleModelError as error:
            lose(client, str(error))
        except (OSError, ValueError, LookupError, TypeError, StopIteration) as error:
            lose(client, f"what it left cannot be read ({type(error).__name__}: {error})")


def _worlds_of(
    client: Client, batch: Batch, built: Sequence[Built], *, keeps_all: bool = False
) -> list[Deployed]:
    fork, project = batch.fork, batch.project
    if client.outline.may_fork and not fork and not can_block_connections():
        raise InputError(_NEEDS_A_FORK)
    with scratch_forge() as forge, ExitStack() as stack:
        _prepare(forge, client, project, built, fork)
        dotenv = example_variables(project, client.outline.strings, fork)
        # A higher verbosity also records each instruction, which can fill any memory.
        words, port, seconds = ["-vvv"], None, _SECONDS
        if relay := fork and stack.enter_context(relaying(fork)):
            words += ["--fork-url", relay.url, "--no-storage-caching"]
            port, seconds = relay.server_port, _SECONDS_ON_A_FORK
        results = forge.test(words, seconds, dotenv=dotenv, port=port)
        if relay and relay.failure:  # the node's failure must not pass for the test's
            raise ChainError(relay.failure)
        result, folder = results.get("setUp()") or results["testTheWorld()"], forge.copy / ".world"
        if not (folder / "setup.time").is_file():
            raise InputError(_why_it_failed(result, client, fork))

        def state_after(name: str) -> State | None:
            if not (folder / f"{name}.time").is_file():
                return None
            time = int((folder / f"{name}.time").read_text())
            return State(time, read_json(folder / f"{name}.json"))

        own = [
            one for one in built if one.file in batch.sources or not project.is_a_library(one.file)
        ]
        run = ClientRun(client, own, batch.sources, _maker(client, batch), batch.folder)
        return list(run.worlds(result, state_after, keeps_all=keeps_all))


def _maker(client: Client, batch: Batch) -> Maker:
    """Without its address, and with the steps of its set-up alone."""

    def relative(path: Path) -> str:
        return Path(os.path.relpath(path, batch.folder)).as_posix()

    builder = ProjectBuilder(batch.project)
    files = (
        path for file in (client.file, *client.loads) for path in files_needed_by(file, builder)
    )
    own = (file for file in files if not batch.project.is_a_library(file))
    return Maker(
        project=relative(batch.project.root),
        file=relative(client.file),
        name=client.name,
        address="",
        steps=client.steps,
        hashes={relative(file): hash_ for file in own if (hash_ := file_hash(file))},
    )


def _prepare(
    forge: ScratchForge, client: Client, project: Project, built: Sequence[Built], fork: Fork | None
) -> None:
    copy_data(project, client.outline.strings, forge.copy)
    out = project.forge["out"] if re.fullmatch(r"\w[\w-]*", project.forge["out"]) else "out"
    for each in built:
        place = forge.copy / out / each.file.name / f"{each.artifact.name}.json"
        codes = {"bytecode": creation_code(each), "deployedBytecode": _runtime_code(each)}
        artifact = {key: {"object": f"0x{code.hex()}"} for key, code in codes.items()}
        forge.write(place, json.dumps({"abi": each.artifact.abi.document, **artifact}))
    own = next(
        e for e in built if (e.file, e.artifact.name) == (client.file.resolve(), client.name)
    )
    by_name = {each.artifact.name: each for each in built}
    libraries = sorted({name for each in built for name in each.artifact.links})
    plan = (
        [library_address(each) for each in libraries],
        [_runtime_code(by_name[each]) for each in libraries],
        creation_code(own),
        [selector(each) for each in client.steps],
        [selector(f"{each}()") for each in client.tests],
    )
    forge.write(forge.copy / ".world/plan", encode([_PLAN], [plan]))
    forge.write(forge.copy / ".world/src/World.t.sol", _WRAPPER.read_text())
    settings = {key: project.forge[key] for key in _KEPT_SETTINGS}
    settings |= dict.fromkeys(("src", "test", "script"), ".world/src")
    settings |= {"out": out, "cache_path": ".world/cache", "unchecked_cheatcode_artifacts": True}
    settings["gas_limit"] = _MOST_GAS
    settings |= {"fork_block_number": fork.block} if fork else {"block_timestamp": GENESIS_TIME}
    settings["fs_permissions"] = [{"access": "read-write", "path": "./"}]
    forge.build(forge.copy, settings, Settings())


def _runtime_code(built: Built) -> bytes:
    code = built.runtime
    for name, placeholder in built.artifact.placeholders.items():
        code = code.replace(placeholder, library_address(name).hex())
    return from_hex(f"0x{code}")


def _why_it_failed(result: dict[str, object], client: Client, fork: Fork | None) -> str:
    reason = re.sub(r": (\\x\w\w| )+.*", "", str(result["reason"]))[:300]  # an error's raw data
    if re.search(r'"status": "\w*(OutOfGas|OOG)"', json.dumps(result["traces"])):
        return f"its set-up runs out of gas, after {_MOST_GAS:,}, as a loop that never ends does"
    reason = re.sub(r"/\S*/oracle-model-\w+/copy/", "", reason)
    if client.outline.may_fork and not fork:
        reason += f"; {_NEEDS_A_FORK}"
    elif "environment variable" in reason:
        reason += "; give the variable a value in .env.example"
    elif "`skip`" in reason:
        reason = "it skips itself here"
    elif "non-contract address" in reason and not fork:
        reason += f"; if that is on a live chain, {_NEEDS_A_FORK}"
    elif reason.startswith("vm."):
        reason += "; it runs here with no ffi, no node and only a copy of the project's data files"
    return f"it fails to set up: {reason}"
