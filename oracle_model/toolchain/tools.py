"""Pinned tools from npm and PyPI, installed into the user's cache when they are first needed."""

import hashlib
import os
import platform
import shlex
import shutil
import sys
from pathlib import Path

from oracle_model.errors import SetupError
from oracle_model.files import write_text
from oracle_model.toolchain import npm
from oracle_model.toolchain.cache import INSTALL_SECONDS, cache_folder, cache_part, provide
from oracle_model.toolchain.process import run_tool

FOUNDRY_VERSION = "1.7.1"
GANACHE_VERSION = "7.9.2"
SOLC_VERSION = "0.8.39"
_BROKEN_ON_NPM = ("0.8.7", "0.8.14")
"""Releases of solc-js that hold another compiler, or crash."""
_PROCESSORS = {"x86_64": "amd64", "amd64": "amd64", "aarch64": "arm64", "arm64": "arm64"}


def anvil() -> Path:
    chosen = os.environ.get("ORACLE_MODEL_ANVIL")
    if not chosen:
        return _foundry("anvil")
    found = shutil.which(Path(chosen).expanduser())
    if found is None:
        raise SetupError(f"ORACLE_MODEL_ANVIL is {chosen}, which is not a program")
    return Path(found).absolute()


def forge() -> Path:
    return _foundry("forge")


def solc_command(version: str = SOLC_VERSION) -> list[str]:
    """The start of a command line for solc-js, which then behaves as native solc."""
    script = Path(__file__).with_name("solc.js")
    release = f"{version}-fixed" if version in _BROKEN_ON_NPM else version
    return [str(npm.node()), str(script), str(npm_package("solc", release))]


def solc_launcher(version: str = SOLC_VERSION) -> Path:
    """`solc_command` as one executable, under the name that Ape looks for."""
    script = f'exec {shlex.join(solc_command(version))} "$@"\n'
    home = cache_part("launchers") / hashlib.sha256(script.encode()).hexdigest()[:16]

    def install(folder: Path) -> None:
        # forge asks for the version before each build, which would load the whole compiler.
        said = run_tool([*solc_command(version), "--version"], "solc", 600).stdout
        answer = f'[ "$1" = --version ] && exec printf %s {shlex.quote(said)}\n' if said else ""
        write_text(folder / f"solc-v{version}", f"#!/bin/sh\n{answer}{script}")
        (folder / f"solc-v{version}").chmod(0o755)

    provide("solc", home, install)
    return home / f"solc-v{version}"


def npm_package(name: str, version: str) -> Path:
    """The folder of an installed package."""
    home = cache_part("npm") / npm.folder_name(name, version)
    provide(name, home, lambda draft: _install_from_npm(name, version, draft))
    return home / "node_modules" / name


def vyper_command(version: str) -> list[str]:
    """The start of a command line for one version of Vyper, in an environment of its own."""
    python = f"python{sys.version_info.major}.{sys.version_info.minor}"
    home = cache_part("pypi") / f"vyper-{version}-{python}"
    provide("vyper", home, lambda draft: _install_vyper(version, draft))
    return [str(home / "bin/python"), "-I", "-m", "vyper"]


def _announce(package: str, registry: str) -> None:
    where = cache_folder()
    print(f"Installing {package} from {registry} into {where}", file=sys.stderr)


def _install_from_npm(name: str, version: str, folder: Path) -> None:
    _announce(f"{name}@{version}", "npm")
    if complaint := npm.install(name, version, folder):
        raise SetupError(
            f"npm could not install {name}@{version} ({complaint}). Connect to the "
            "network and run this again, or point npm_config_registry at a mirror, or copy "
            f"{cache_folder()} from a machine that has run it"
        )


def _install_vyper(version: str, folder: Path) -> None:
    _announce(f"vyper {version}", "PyPI")
    pip = [str(folder / "bin/python"), "-I", "-m", "pip", "--disable-pip-version-check"]
    for command in (
        [sys.executable, "-I", "-m", "venv", str(folder)],
        [*pip, "install", "--quiet", "--retries=1", f"vyper=={version}"],
    ):
        result = run_tool(command, "pip", INSTALL_SECONDS, cwd=folder)
        if result.returncode != 0:
            complaint = (result.stderr.strip() or "it said nothing").splitlines()[-1]
            raise SetupError(
                f"pip could not install vyper {version} ({complaint}). Old versions do not run "
                "on this Python: build the contract yourself, and give its artifact"
            )


def _foundry(tool: str) -> Path:
    """The platform's own binary: npm's wrapper hides failures and leaves orphans."""
    processor = _PROCESSORS.get(platform.machine().lower())
    if sys.platform not in ("linux", "darwin") or processor is None:
        raise SetupError(f"{tool} is installed only on Linux and macOS, on x86-64 and ARM64")
    name = f"@foundry-rs/{tool}-{sys.platform}-{processor}"
    return npm_package(name, FOUNDRY_VERSION) / "bin" / tool
