"""Running a handed-over test with the kit's own forge, on a copy of the files that it needs."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from oracle_model.chain.calls import to_hex
from oracle_model.chain.forks import Fork
from oracle_model.chain.relay import relaying
from oracle_model.errors import ChainError, InputError
from oracle_model.files import MEBIBYTE, read_text
from oracle_model.tables import MAX_JSON_BYTES, Table, read_toml, shown
from oracle_model.toolchain import tools
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.compiler import Settings
from oracle_model.toolchain.forge import ScratchForge, scratch_forge
from oracle_model.toolchain.imports import SourceFiles, text_of
from oracle_model.toolchain.native_solc import native_solc
from oracle_model.toolchain.vyper import VyperSource, compile_vyper

_SECONDS = 1_800
_TEST = "Finding.t.sol"
_KEPT_SETTINGS = (
    *("optimizer", "optimizer_runs", "optimizer_details", "via_ir", "evm_version"),
    *("gas_limit", "isolate", "remappings", "match_test"),
)
_LITERAL = r'"(?:[^"\\\n]|\\.)*"'
_VYPER_CALL = re.compile(rf"\bvyper\(({_LITERAL}), ({_LITERAL})\)")
_VYPER_VERSION = re.compile(r"/vyper-(0\.\d{1,2}\.\d{1,3}(?:(?:a|b|rc)\d{1,2})?)-python")


@dataclass(frozen=True)
class ForgeResult:
    passed: bool
    reason: str | None
    solc: str


def run_forge(folder: Path, fork: Fork | None) -> ForgeResult:
    """Run the folder's test in forge's own EVM, contained as a project's tests are."""
    folder = folder.resolve()
    profile = _profile(folder)
    version = profile.text("solc", tools.SOLC_VERSION)
    if not re.fullmatch(r"0\.\d{1,2}\.\d{1,3}", version):
        raise InputError(f'solc in {profile.name} must look like "0.8.30", not {shown(version)}')
    with scratch_forge() as forge, ExitStack() as stack:
        _copy_and_build(forge, folder, profile, version)
        relay = stack.enter_context(relaying(fork)) if fork else None
        words = ["--fork-url", relay.url, "--no-storage-caching"] if relay else []
        tests = forge.test(words, _SECONDS, port=relay.server_port if relay else None)
        if relay and relay.failure:  # the node's failure must not pass for the test's
            raise ChainError(relay.failure)
    if setup := tests.get("setUp()"):  # that is no verdict on the finding
        raise InputError(
            f"the project's setUp() fails here: {setup.get('reason')}; if it needs the project's "
            f"files or variables, copy {_TEST} into its test folder"
        )
    failed = [each for each in tests.values() if each.get("status") != "Success"]
    return ForgeResult(not failed, str(failed[0].get("reason")) if failed else None, version)


def _profile(folder: Path) -> Table:
    path = folder / "foundry.toml"
    if reason := Bounds.around(folder).refusal(path):
        raise InputError(f"{path} is not read: {reason}")
    profiles = Table(read_toml(path).get("profile", {}), f"profile in {path}", None)
    return Table(profiles.values.get("default", {}), str(path), None)


def _copy_and_build(forge: ScratchForge, folder: Path, profile: Table, version: str) -> None:
    """Each file keeps its path below the copy, so that the test's relative paths still hold."""

    def copied(path: Path) -> Path:
        return forge.copy / os.path.normpath(path).lstrip("/")

    projects = [folder / str(each) for each in profile.items("allow_paths")]
    remappings = [str(each) for each in profile.items("remappings")]
    remapped = [folder / each.partition("=")[2] for each in remappings]
    bounds = Bounds.around(folder, [*projects, *remapped])
    files = SourceFiles([folder], remappings, bounds)
    files.add_text(_TEST, _with_vyper_built(bounds.read(folder / _TEST, 64 * MEBIBYTE), folder))
    for source in files.needed_by([_TEST]).values():
        forge.write(copied(source.path), source.text)
    for file in _data_files(folder, profile, bounds):
        forge.write(copied(file), read_text(file, MAX_JSON_BYTES))
    settings: dict[str, Any] = {k: v for k, v in profile.values.items() if k in _KEPT_SETTINGS}
    settings |= {"src": ".", "test": ".", "allow_paths": [str(forge.copy)]}
    settings["fs_permissions"] = [{"access": "read", "path": str(forge.copy)}]
    client = next(
        (each.resolve() for each in projects if each.resolve().parent != each.resolve()), None
    )
    forge.build(
        copied(folder), settings, Settings(version=version, native=native_solc(version, client))
    )


def _data_files(folder: Path, profile: Table, bounds: Bounds) -> Iterator[Path]:
    """The code that was saved with the test, and the built files that it reads."""
    saved = bounds.files_under(folder / "code")
    yield from (
        each for each in saved if each.suffix in (".hex", ".json") and not each.is_symlink()
    )
    for each in profile.items("fs_permissions"):
        file = folder / str(Table(each, f"fs_permissions in {profile.name}", None).text("path", ""))
        if file.is_file() and not Bounds.around(file.parent).refusal(file):
            text = read_text(file, MAX_JSON_BYTES)
            if '"abi"' in text or re.fullmatch(r"\s*(0x)?[0-9a-fA-F\s]{65,}", text):
                yield file  # it is a contract's, and no key


def _with_vyper_built(test: str, folder: Path) -> str:
    """The test with bytecode in the place of each run of Vyper, since it may run no program."""

    def built(call: re.Match[str]) -> str:
        compiler, arguments = (text_of(each) for each in call.groups())
        version = _VYPER_VERSION.search(compiler)
        *flags, name = arguments.split("\n")
        pairs = list(zip(flags[0::2], flags[1::2], strict=False))
        paths = [(folder / value).resolve() for flag, value in pairs if flag == "-p"]
        if version is None or not paths:
            raise InputError(f"{folder / _TEST} runs Vyper in a way that the kit did not write")
        file = Path(os.path.normpath(folder / name))
        source = VyperSource(file, version[1], tuple(paths[::-1]), dict(pairs).get("--evm-version"))
        bounds = Bounds.around(source.search_paths[0], paths)
        bounds.read(file, 64 * MEBIBYTE)
        return f'vm.parseBytes("{to_hex(compile_vyper(source, bounds).code)}")'

    return _VYPER_CALL.sub(built, test)
