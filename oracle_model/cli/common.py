"""Arguments and output that several commands share."""

import argparse
import json
import os
import shlex
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from types import TracebackType
from typing import Self

from oracle_model.chain.forks import block_choice
from oracle_model.chain.secrets import URL
from oracle_model.errors import InputError
from oracle_model.files import require_writable, write_text
from oracle_model.findings.severity import Severity
from oracle_model.options import Value
from oracle_model.report.text import printable
from oracle_model.toolchain.client_files import require_no_link_out

USUAL_OUT = Path("findings")
_URL_FLAGS = ("--fork-url", "--rpc-url")


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --out and --report, for a command that saves findings."""
    add = parser.add_argument
    add("--out", type=Path, default=USUAL_OUT, metavar="FOLDER", help="default: findings")
    add("--report", type=Path, metavar="FILE", help="write one HTML page")


def add_gate_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--sarif", type=Path, metavar="FILE", help="write the hazards for GitHub's code scanning")
    least = "the least severity that gives exit status 1 (default: low)"
    add("--fail-on", choices=[each.value for each in Severity], default="low", help=least)


def add_fork_flags(add: Callable[..., object], purpose: str) -> None:
    add("--fork-url", metavar="URL", help=purpose)
    block = "a number, or latest (default: the target's fork_block, or else the latest)"
    add("--fork-block", type=flag_type(block_choice), metavar="N", help=block)


def command_text(words: Sequence[str]) -> str:
    """The command as it can be typed again, without a node's URL, which may hold a key."""
    shown = ["oracle-model"]
    for word in words:
        flag, equals, _ = word.partition("=")
        if shown[-1] in _URL_FLAGS:
            word = "URL"
        elif equals and flag in _URL_FLAGS:
            word = f"{flag}=URL"
        shown.append(URL.sub("URL", word))
    profile = os.environ.get("FOUNDRY_PROFILE")  # it can change how the source is compiled
    return (f"FOUNDRY_PROFILE={shlex.quote(profile)} " if profile else "") + shlex.join(shown)


def write_json(path: Path, document: object) -> None:
    write_text(path, json.dumps(document, indent=2) + "\n")
    note(f"Wrote {path}")


def require_output_path(flag: str, path: Path | None, inputs: Iterable[Path | None]) -> None:
    """Check a path up front: its folder must exist, and it must not replace a source."""
    if path is None:
        return
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise InputError(f"{flag} cannot write {path}: give a file in a folder that exists")
    is_source = path.is_file() and path.suffix in (".sol", ".vy", ".py", ".toml", ".json")
    if is_source and flag == "--sarif" and path.suffix == ".json":
        with path.open("rb") as file:
            is_source = b"sarif" not in file.read(200)
    if is_source or path.resolve() in (each.resolve() for each in inputs if each):
        raise InputError(f"{flag} would replace {path}; give another file")
    if path.is_file() or not path.exists():  # a device or a pipe needs no right to its folder
        require_writable(path.resolve().parent, f"{flag} {path}")
    require_no_link_out(path, flag)


def require_output_folder(out: Path, *, is_needed: bool) -> None:
    """Check --out up front. A run that may find nothing goes on without the usual folder."""
    require_no_link_out(out, "--out")
    if is_needed or out is not USUAL_OUT:
        require_writable(out, f"--out {out}")


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(message), file=sys.stderr, flush=True)


def emit(result: object) -> None:
    """Print a result: text as it is, anything else as JSON."""
    if isinstance(result, str):
        print(printable(result), flush=True)
    else:
        print(json.dumps(result, indent=2, allow_nan=False))


class Progress:
    """One line on standard error that is redrawn in place, and only on a terminal."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._drawn_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __call__(self, message: str) -> None:
        if self._live and time.monotonic() - self._drawn_at > 0.1:
            self._drawn_at = time.monotonic()
            self._draw(printable(message)[:79])

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if self._live:
            self._draw("")

    def _draw(self, line: str) -> None:
        print(f"\r\x1b[K{line}\r", end="", file=sys.stderr, flush=True)


def flag_type(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """Wrap a parser as an argparse `type`, so that its error names the flag."""

    def checked(text: str) -> Value:
        try:
            return parse(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return checked
