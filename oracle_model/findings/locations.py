"""Lines of the client's source, and finding one by its text where there is no source map."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from enum import Enum
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.errors import InputError
from oracle_model.files import read_text
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import selector
from oracle_model.toolchain.code import Code
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES
from oracle_model.toolchain.projects import SOLIDITY_MARKS
from oracle_model.toolchain.solidity import SoliditySource

_VENDORED = {"lib", "node_modules", "dependencies"}
_ROOT_MARKS = (".git", *SOLIDITY_MARKS)


class Line(Enum):
    """Which line a finding is reported on. A revert is reported where it happens."""

    SERVES = "the last statement that passes the value on"
    TAKES = "the call that fetches the bad input"
    STORES = "the write that keeps the bad value"
    COMPUTES = "the lines that compute the wrong value"


class Location(NamedTuple):
    file: Path
    line: int
    text: str
    contract: str | None = None
    """The contract whose code ran there, where that was seen."""


def source_file(code: Code, unit: str) -> Path:
    """The file that the compiler knew by this name."""
    assert isinstance(code.origin, SoliditySource)
    return replace(code.origin, unit=unit).file


def own_files(code: Code) -> dict[str, Path]:
    """The Solidity files of the contract that are the client's, by the compiler's name for each."""
    if not code.artifact.source_map or not isinstance(code.origin, SoliditySource):
        return {}
    found = {}
    for name in (each.name for each in code.artifact.source_map.files.values()):
        file = source_file(code, name)
        is_vendored = name.startswith("@") or name.partition("/")[0] in _VENDORED
        is_vendored |= "node_modules" in file.parts
        if file == code.file or (file.is_file() and not is_vendored):
            found[name] = file
    return found


def declaration(target: Target, functions: Sequence[str]) -> Location | None:
    """The line that declares the first of these, which may be in a base contract's file."""
    lines, patterns = _lines_of(target), []
    for name in map(re.escape, functions):
        variable = rf"^[^/*].*\bpublic\b.*\b{name}\s*[;=]|^{name}: public"
        patterns += [variable, rf"^(function|def) {name}\b(?!.*;$)"]
    patterns += [rf"\bcontract {re.escape(target.name)}\b", ""]
    return next((each for p in patterns for each in lines if re.search(p, each.text)), None)


def only_call(target: Target, called: bytes, declared: Location) -> Location | None:
    """The one line that calls this selector: in the `declared` function, or else in all files."""
    abis = target.code.neighbours
    names = {e.name for abi in abis for e in abi.functions if selector(e.signature) == called}

    def calls(line: Location) -> bool:
        found = re.findall(r"\.(\w+)\(", re.split("//|#|^/?\\*", line.text)[0])
        return any(each in names or selector(f"{each}()") == called for each in found)

    lines = _lines_of(target)
    after = lines[lines.index(declared) + 1 :]
    body = takewhile(lambda each: not re.match("(function|def) ", each.text), after)
    found = list(filter(calls, [declared, *body])) or list(filter(calls, lines))
    return found[0] if len(found) == 1 else None


def _lines_of(target: Target) -> list[Location]:
    main, lines = target.code.file, []
    if main is None or main.suffix not in (".sol", ".vy"):
        return []
    for file in dict.fromkeys([main, *own_files(target.code).values()]):
        with suppress(InputError):
            numbered = enumerate(read_text(file, MAX_SOURCE_BYTES).split("\n"), 1)
            lines += [Location(file, number, line.strip()) for number, line in numbered]
    return lines


def relative_path(file: Path) -> str:
    """The path from the root of the repository that the user is in, or else from their folder."""
    file, here = file.resolve(), Path.cwd().resolve()
    repositories = [each for each in (here, *here.parents) if (each / ".git").exists()]
    projects = (each for each in file.parents if any((each / e).exists() for e in _ROOT_MARKS))
    root = next(
        (e for e in (*repositories[:1], here, *projects) if file.is_relative_to(e)), file.parent
    )
    return file.relative_to(root).as_posix()


def line_text(location: Location) -> str:
    """The place, and the code that is there."""
    return f"{relative_path(location.file)}:{location.line}: {location.text}"


def location_json(location: Location | None) -> dict[str, Any] | None:
    if location is None:
        return None
    return {"file": relative_path(location.file), "line": location.line, "text": location.text}
