"""A Foundry project's settings as forge sees them. forge gets a copy with nothing to run in it."""

import json
import os
import re
import tempfile
import tomllib
from pathlib import Path
from typing import Any

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE
from oracle_model.toolchain import tools
from oracle_model.toolchain.client_files import Bounds
from oracle_model.toolchain.sandbox import Rights, run_contained

_SECONDS = 120
_USUAL_LIBRARIES = ["lib", "node_modules"]
_SOURCE_FOLDERS = ("src", "contracts", *_USUAL_LIBRARIES)
"""forge chooses its defaults by which of these are there."""
_VERSION = re.compile(r"(?:solc:)?(0\.\d+\.\d+)")


def forge_config(root: Path, bounds: Bounds) -> dict[str, Any]:
    """The settings of the profile that FOUNDRY_PROFILE names. `solc` is a version, or None."""
    root = Path(os.path.normpath(root.absolute()))
    with tempfile.TemporaryDirectory(prefix="oracle-model-") as scratch:
        copy = _Copy(Path(scratch).resolve(), bounds)
        profile = copy.add_project(root)
        # A path to a compiler says nothing of its version, and forge would run it to find out.
        stated = [os.environ.get(each) for each in ("FOUNDRY_SOLC", "FOUNDRY_SOLC_VERSION")]
        stated += [profile.get(each) for each in ("solc", "solc_version", "solc-version")]
        versions = (_VERSION.fullmatch(str(each)) for each in stated)
        version = next((each[1] for each in versions if each), None)
        variables = {key: each for key, each in os.environ.items() if key.startswith("FOUNDRY_")}
        variables.pop("FOUNDRY_CONFIG", None)
        # forge would write this one into every table, and then refuse an [etherscan] table.
        variables.pop("FOUNDRY_SOLC_VERSION", None)
        variables["FOUNDRY_SOLC"] = version or tools.SOLC_VERSION
        variables |= {"HOME": str(copy.top), "NO_COLOR": "1"}
        command = [str(tools.forge()), "config", "--json", "--root", str(copy.of(root))]
        rights = Rights(read=[copy.top])
        result = run_contained(
            command, "forge", _SECONDS, rights, cwd=copy.top, variables=variables
        )
    try:
        config: dict[str, Any] = json.loads(result.stdout.replace(str(copy.top), ""))
    except ValueError:
        said = " ".join(result.stderr.replace(str(copy.top), "").split())[-400:]
        raise InputError(f"forge cannot read {root / 'foundry.toml'}: {said}") from None
    return config | {"solc": version}


class _Copy:
    """The files of settings, and the libraries' folders, from which forge works out remappings."""

    def __init__(self, top: Path, bounds: Bounds) -> None:
        self.top, self._bounds = top, bounds

    def of(self, path: Path) -> Path:
        return self.top / os.path.normpath(path).lstrip("/")

    def add_project(self, root: Path) -> dict[str, Any]:
        """Returns the profile as its files state it."""
        self.of(root).mkdir(parents=True, exist_ok=True)
        for name in _SOURCE_FOLDERS:
            if (root / name).is_dir():
                self.of(root / name).mkdir(exist_ok=True)
        if os.path.lexists(root / "remappings.txt"):
            self._add_file(root / "remappings.txt")
        profile = {}
        if os.path.lexists(root / "foundry.toml"):
            profile = self._add_settings(root / "foundry.toml")
        libraries = profile.get("libs", _USUAL_LIBRARIES)
        for name in libraries if isinstance(libraries, list) else []:
            self._add_library(Path(os.path.normpath(root / str(name))), root)
        return profile

    def _add_library(self, folder: Path, root: Path) -> None:
        if folder != root and root.is_relative_to(folder):
            return  # the folders beside the project are not its own
        with_solidity = set()
        for file in self._bounds.files_under(folder, each_once=False):
            if file.suffix == ".sol" and file.parent not in with_solidity:
                with_solidity.add(file.parent)
                self._write(file, "")
            elif file.name == "remappings.txt":
                self._add_file(file)
            elif file.name == "foundry.toml":
                self._add_settings(file)

    def _add_settings(self, file: Path) -> dict[str, Any]:
        """Copy a foundry.toml and the file that it extends, and return the chosen profile."""
        profile = _profile_in(self._add_file(file))
        base = profile.get("extends")
        base = base.get("path") if isinstance(base, dict) else base
        if not isinstance(base, str):
            return profile
        if base.startswith("/") or not base.endswith(".toml") or "\0" in base:
            raise InputError(f"{file} may extend only a .toml file, by a relative path")
        return _profile_in(self._add_file(file.parent / base)) | profile

    def _add_file(self, file: Path) -> str:
        text = self._bounds.read(file, MEBIBYTE)
        self._write(file, text)
        return text

    def _write(self, file: Path, text: str) -> None:
        self.of(file).parent.mkdir(parents=True, exist_ok=True)
        self.of(file).write_text(text, encoding="utf-8")


def _profile_in(text: str) -> dict[str, Any]:
    """The chosen profile over the default one. What is wrong with a file is for forge to say."""
    try:
        document = tomllib.loads(text)
        profiles = document | document.get("profile", {})  # [default] is the old [profile.default]
        chosen = os.environ.get("FOUNDRY_PROFILE", "default")
        return {**profiles.get("default", {}), **profiles.get(chosen, {})}
    except (ValueError, TypeError, RecursionError):
        return {}
