"""Arguments and output that several commands share."""

import argparse
import json
import sys
import time
from collections.abc import Callable, Iterable
from pathlib import Path
from types import TracebackType
from typing import Self

from oracle_model.errors import InputError
from oracle_model.options import Value
from oracle_model.report.text import printable


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add --out and --report, for a command that saves findings."""
    add = parser.add_argument
    add("--out", type=Path, default=Path("findings"), metavar="FOLDER", help="default: findings")
    add("--report", type=Path, metavar="FILE", help="write one HTML page")


def require_page_path(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """Check the --report path up front: its folder must exist, and it must not replace a source."""
    if path is None:
        return
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise InputError(f"--report cannot write {path}: give a file in a folder that exists")
    is_source = path.is_file() and path.suffix in (".sol", ".vy", ".py", ".toml", ".json")
    if is_source or path.resolve() in (each.resolve() for each in inputs if each):
        raise InputError(f"--report would replace {path}; give another file, such as report.html")


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    print(printable(message), file=sys.stderr, flush=True)


def emit(result: object) -> None:
    """Print a result: text as it is, anything else as JSON."""
    if isinstance(result, str):
        print(printable(result))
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
