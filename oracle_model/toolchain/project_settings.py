"""The compiler's settings that a project's own tool would take for a file."""

import json
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase
from typing import Any

from oracle_model.toolchain.versions import EVM_VERSIONS, newest_within

_COMMENT = re.compile(r"(?m)(?:^|\s)(?://|# ).*|(?:^|\s)/\*(?s:.*?)\*/")
_VERSION = re.compile(
    r"""(?:version|solidity)["']?\s*:\s*["']?v?([\^~<>= ]*0\.\d+(?:[ \d.x^~<>=|]*[\dx])?)"""
)
_SOURCES = re.compile(
    r"""(?:sources|contracts_directory|contracts_folder)["']?\s*:\s*"""
    r"""(?:\{[^{}]*?solidity["']?\s*:\s*)?(\[[^\]]*\]|["'`][^"'`\n]*["'`]|[\w./-]+(?=\s*$))""",
    re.MULTILINE,
)


@dataclass(frozen=True, kw_only=True)
class ProjectSettings:
    """None stands for what the project leaves open."""

    solc: str | None = None
    ranges: tuple[str, ...] = ()
    """Ranges that the compiler's version must lie in, if no one version is named."""
    evm_version: str | None = None
    via_ir: bool = False
    optimizer: bool | None = None
    runs: int | None = None
    optimizer_details: str | None = None
    """As JSON."""


class ConfigScript:
    """Hardhat's, Truffle's or Ape's file. The first two are programs, which are never run."""

    def __init__(self, text: str, *, is_ape: bool) -> None:
        self.text, self.is_ape = _COMMENT.sub("", text), is_ape
        self._usual = self.text.partition("overrides")[0]
        if is_ape:  # its dependencies and plugins have versions too
            own = re.search(r"(?m)^solidity:.*(?:\n(?:[ \t-].*)?)*", self.text)
            self._usual = own[0] if own else ""

    @property
    def source_folders(self) -> list[str]:
        found = _SOURCES.search(self.text)
        if found is None:
            return ["contracts"]
        return re.findall(r"""["'`]([^"'`]*)["'`]""", found[1]) or [found[1]]

    @property
    def remappings(self) -> dict[str, str]:
        if not self.is_ape:
            return {}
        return dict(re.findall(r"""(?m)^\s*-\s*["']?([@\w./-]+)=([@\w./-]+)""", self.text))

    def settings_for(self, unit: str, pragmas: Sequence[str]) -> ProjectSettings:
        usual, own = self._usual, self.text.partition("overrides")[2].partition(unit)[2]
        compilers = _compilers(usual)
        exact = [each for each in compilers if re.fullmatch(r"[\d.]+", each)]
        fitting = [each for each in exact if newest_within(pragmas, [each]) == each]
        version = next(iter(_compilers(own)), None) or max(fitting, key=_numbers, default=None)
        part = (_compilers(own) or compilers).get(version or "", usual)

        def setting(pattern: str) -> str | None:
            """Unless a compiler has settings of its own, they may stand anywhere."""
            has_own = len(compilers) > 1 and re.search(r"settings[\"']?\s*:\s*\{", part)
            found = re.search(pattern, part if own or has_own else usual)
            return found[1] if found else None

        runs = setting(r"""runs["']?\s*:\s*(\d[\d_]{0,11})\b""")
        is_on = setting(r"""(?:optimizer["']?\s*:\s*\{[^{}]*?enabled|optimize)["']?\s*:\s*(\w+)""")
        return ProjectSettings(
            solc=version,
            ranges=tuple(each for each in compilers if each not in exact)[:1],
            evm_version=setting(r"""evm_?[vV]ersion["']?\s*:\s*["']?(\w+)["'\n]"""),
            via_ir=(setting(r"""via_?(?:IR|ir)["']?\s*:\s*(\w+)""") or "").lower() == "true",
            optimizer=(self.is_ape or None) if is_on is None else is_on.lower() != "false",
            runs=min(int(runs.replace("_", "")), 2**32 - 1) if runs else None,
        )


def _compilers(text: str) -> dict[str, str]:
    """Each version or range that is named, with the text up to the next."""
    _, *parts = _VERSION.split(text)
    versions = (each.strip().removeprefix("=") for each in parts[0::2])
    # Truffle takes "0.8" for the newest of 0.8.
    named = (f"{each}.x" if re.fullmatch(r"0\.\d+", each) else each for each in versions)
    return dict(zip(named, parts[1::2], strict=True))


def _numbers(version: str) -> list[int]:
    return [int(each) for each in re.findall(r"\d+", version)]


def forge_settings_for(config: Mapping[str, Any], units: Collection[str]) -> ProjectSettings:
    """The first profile that meets the restrictions on a file and on all that it imports."""
    restrictions = [
        restriction
        for restriction in config["compilation_restrictions"]
        if any(matches(restriction["paths"], unit) for unit in units)
    ]
    profiles = [config]
    for added in config["additional_compiler_profiles"]:
        profiles.append({**config, **_without_nulls(added)})
    fitting = (each for each in profiles if all(_meets(each, wanted) for wanted in restrictions))
    profile = next(fitting, config)
    ranges = tuple(each["version"] for each in restrictions if each["version"])
    version = config["solc"]
    if version and newest_within(ranges, [version]) != version:
        version = None
    details = _without_nulls(config["optimizer_details"] or {})
    return ProjectSettings(
        solc=version,
        ranges=ranges,
        evm_version=profile["evm_version"],
        via_ir=profile["via_ir"],
        optimizer=profile["optimizer"] or None,
        runs=profile["optimizer_runs"],
        optimizer_details=json.dumps(details) if details else None,
    )


def _meets(profile: Mapping[str, Any], restriction: Mapping[str, Any]) -> bool:
    def rank(key: str, value: Any) -> Any:
        if key == "evm_version":  # the newest comes first there, and unknown ones are the oldest
            return -EVM_VERSIONS.index(value) if value in EVM_VERSIONS else -len(EVM_VERSIONS)
        return value or 0

    for name, wanted in _without_nulls(restriction).items():
        key = name.removeprefix("min_").removeprefix("max_")
        if name.startswith("min_") and rank(key, profile[key]) < rank(key, wanted):
            return False
        if name.startswith("max_") and rank(key, profile[key]) > rank(key, wanted):
            return False
        if name == key and key not in ("paths", "version") and profile.get(key) != wanted:
            return False
    return True


def _without_nulls(table: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: _without_nulls(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value is not None
    }


def matches(pattern: str, unit: str) -> bool:
    """Whether one of forge's globs covers a file. In those, "*" also stands for slashes."""
    patterns = _spelled_out(pattern.removeprefix("./"))
    return any(fnmatchcase(unit, each) or unit.startswith(f"{each}/") for each in patterns)


def _spelled_out(pattern: str) -> Iterator[str]:
    """The glob with each choice of a "{a,b}", and with and without the folders of a "**/"."""
    choice = re.search(r"\{([^{}]*)\}", pattern)
    for word in choice[1].split(",") if choice else [""]:
        chosen = pattern.replace(choice[0], word) if choice else pattern
        yield from (chosen, chosen.replace("**/", ""))
