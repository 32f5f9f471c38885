"""The Foundry project's files. It builds the client's own source, so a fix makes the test pass."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from oracle_model.chain.calls import to_hex
from oracle_model.chain.forks import Fork
from oracle_model.report.foundry.syntax import identifier, string
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.target import Contract
from oracle_model.toolchain import tools
from oracle_model.toolchain.bytecode import uses_transient_storage
from oracle_model.toolchain.cache import cache_folder
from oracle_model.toolchain.forge import foundry_toml
from oracle_model.toolchain.solidity import SoliditySource
from oracle_model.toolchain.vyper import VyperSource


class Project:
    """Finds the source of each contract's code, and collects the files that the test needs."""

    def __init__(self, deployment: Deployment, folder: Path) -> None:
        self.files: dict[str, str] = {}
        """Bytecode and state that are copied into the project, by their path within its folder."""
        self._folder, self._addresses = folder.resolve(), deployment.addresses
        self._contracts, self._fork = deployment.target.contracts, deployment.target.fork
        sources = {
            each.id: origin
            for each in self._contracts
            if isinstance(origin := each.code.origin, SoliditySource)
            and not origin.file.is_relative_to(cache_folder())
        }
        self._main = list(sources.values())[-1] if sources else None
        # A test has one solc version. A dependency that needs another is included as bytecode.
        self._sources = {
            id_: each
            for id_, each in sources.items()
            if self._main and each.settings.version == self._main.settings.version
        }

    @property
    def needs_coder_pragma(self) -> bool:
        return self._main is not None and self._main.settings.version.startswith(("0.6.", "0.7."))

    def imports(self) -> Iterator[str]:
        for contract in self._contracts:
            if source := self._sources.get(contract.id):
                name = f"{contract.code.artifact.name} as {_alias(contract.id)}"
                path = f"{_alias(contract.id)}/{source.file.name}"
                yield f"import {{{name}}} from {string(path)};\n"

    def kept_code(self, name: str, code: bytes) -> str:
        """Save bytecode that no fix changes to a file, and return Solidity that loads it."""
        stem = re.sub(r"\W", "_", name, flags=re.ASCII)[:60]
        while self.files.setdefault(f"code/{stem}.hex", to_hex(code)) != to_hex(code):
            stem += "_"
        return f"codeIn({string(f'code/{stem}.hex')})"

    def creation_code(self, contract: Contract) -> str:
        """A Solidity expression for the creation code, which picks up a fix to the contract."""
        artifact, origin = contract.code.artifact, contract.code.origin
        if contract.id in self._sources:
            return f"type({_alias(contract.id)}).creationCode"
        if isinstance(origin, VyperSource):
            return self._vyper(origin)
        if not isinstance(origin, Path):
            return self.kept_code(artifact.name, artifact.linked(self._addresses))
        text = f"vm.readFile({string(self._relative(origin))})"
        if artifact.json_path:
            path = "".join(f"[{json.dumps(key)}]" for key in artifact.json_path)
            text = f"vm.parseJsonString({text}, {string('$' + path)})"
        for library, mark in artifact.placeholders.items():
            text = f'vm.replace({text}, {string(mark)}, "{self._addresses[library].hex()}")'
        return f"vm.parseBytes(vm.trim({text}))"

    def config(self) -> str:
        settings = project_settings(list(self._sources.values()), self._folder, self._fork)
        aliases = [
            # A relative import cannot leave the project's root, but a remapped one can.
            f"{_alias(id_)}/={relative(source.file.parent, self._folder)}/"
            for id_, source in self._sources.items()
        ]
        if aliases:
            settings["remappings"] = [*aliases, *settings["remappings"]]
        artifacts = (each.code.artifact for each in self._contracts)
        if any(uses_transient_storage(each.runtime or each.code) for each in artifacts):
            settings["isolate"] = True  # each call is then a transaction of its own
        origins = [each.code.origin for each in self._contracts]
        if any(isinstance(each, VyperSource) for each in origins):
            settings["ffi"] = True
        readable = ["./code", *(self._relative(each) for each in origins if isinstance(each, Path))]
        settings["fs_permissions"] = [{"access": "read", "path": each} for each in readable]
        return foundry_toml(settings)

    def _vyper(self, source: VyperSource) -> str:
        words = []
        for path in source.used_paths:
            words += ["-p", self._relative(path)]
        if source.evm_version:
            words += ["--evm-version", source.evm_version]
        words.append(self._relative(source.file))
        compiler, arguments = (
            "\n".join(each) for each in (tools.vyper_command(source.version), words)
        )
        return f"vyper({string(compiler)}, {string(arguments)})"

    def _relative(self, path: Path) -> str:
        return relative(path, self._folder)


def project_settings(
    sources: Sequence[SoliditySource], folder: Path, fork: Fork | None
) -> dict[str, Any]:
    """Those of a foundry.toml in `folder`, so that forge builds as the project does."""
    settings: dict[str, Any] = {"src": ".", "test": ".", "libs": [], "optimizer": True}
    settings |= {"auto_detect_remappings": False, "gas_limit": 2**60}
    if fork:
        settings["fork_block_number"] = fork.block
    if not sources:
        return settings
    compiler = sources[-1].settings
    settings |= {"solc": compiler.version, "via_ir": compiler.via_ir}
    settings |= {"optimizer": compiler.optimizer, "optimizer_runs": compiler.runs}
    if compiler.optimizer_details:
        settings["optimizer_details"] = json.loads(compiler.optimizer_details)
    if compiler.evm_version:
        settings["evm_version"] = compiler.evm_version
    roots = (root for source in sources for root in (source.root, *source.include))
    settings["allow_paths"] = list(dict.fromkeys(relative(root, folder) for root in roots))
    remappings = (entry for source in sources for entry in _remappings(source, folder))
    return settings | {"remappings": list(dict.fromkeys(remappings))}


def _remappings(source: SoliditySource, folder: Path) -> Iterator[str]:
    places = dict(entry.split("=", 1) for entry in source.settings.remappings)
    places = {f"{top}/": f"{top}/" for top in source.packages} | places
    for prefix, place in places.items():
        roots = (source.root, *source.include)
        home = next((root / place for root in roots if (root / place).exists()), None)
        if home:
            path = relative(home, folder)
            yield f"{prefix}={path}/" if place.endswith("/") else f"{prefix}={path}"


def relative(path: Path, folder: Path) -> str:
    text = Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix()
    return text if text.startswith(".") else f"./{text}"


def _alias(id_: str) -> str:
    return f"Code_{identifier(id_)}"
