"""Arguments and output that several commands share."""

import argparse
import json
import re
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from decimal import Decimal
from pathlib import Path
from types import TracebackType
from typing import Self

from oracle_model.errors import InputError
from oracle_model.report.text import printable
from oracle_model.tables import to_decimal

FILTER_FLAGS = {"smoothing in --filter": "--smoothing", "period in --filter": "the period"}
_UNITS = {"": 1, "s": 1, "m": 60, "h": 3_600, "d": 86_400, "w": 604_800}


def add_json_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the result as JSON")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """For a command that hands its findings over."""
    add = parser.add_argument
    add("--out", type=Path, default=Path("findings"), metavar="FOLDER", help="default: findings")
    add("--report", type=Path, metavar="FILE", help="write one HTML page")


def require_page_path(path: Path | None, inputs: Iterable[Path | None]) -> None:
    """Refuse before the work what would fail after it, or would replace one of the user's files."""
    if path is None:
        return
    if path.is_dir() or not path.resolve().parent.is_dir():
        raise InputError(f"--report cannot write {path}: give a file in a folder that exists")
    is_source = path.is_file() and path.suffix in (".sol", ".vy", ".py", ".toml", ".json")
    if is_source or path.resolve() in (each.resolve() for each in inputs if each):
        raise InputError(f"--report would replace {path}; give another file, such as report.html")


def whole_number(low: int, high: int) -> Callable[[str], int]:
    """An argument type for an integer within bounds."""

    def parse(text: str) -> int:
        if re.fullmatch(r"-?\d[\d_]{0,40}", text) and low <= int(text.replace("_", "")) <= high:
            return int(text.replace("_", ""))
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {low:,} to {high:,}")

    return parse


def number(low: str, high: str) -> Callable[[str], Decimal]:
    """An argument type for an exact decimal within bounds. A trailing % is allowed."""

    def parse(text: str) -> Decimal:
        with suppress(InputError):
            value = to_decimal(text.removesuffix("%"), "")
            if Decimal(low) <= value <= Decimal(high):
                return value
        raise argparse.ArgumentTypeError(f"{text!r} is not a number from {low} to {high}")

    return parse


def duration(text: str) -> int:
    """An argument type for whole seconds, written as 90, 30s, 10m, 1.5h, 1d or 1w."""
    match = re.fullmatch(r"(\d{1,9}(?:\.\d{1,9})?) ?([smhdw]?)", text.strip())
    seconds = Decimal(match[1]) * _UNITS[match[2]] if match else Decimal(0)
    if seconds < 1 or seconds != int(seconds):
        raise argparse.ArgumentTypeError(f"{text!r} is not a duration such as 30s, 10m, 1h or 1d")
    return int(seconds)


@contextmanager
def naming_flags(flags: Mapping[str, str]) -> Iterator[None]:
    """Flags are checked as the keys that they stand for. `flags` has the words for each key."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for key, flag in flags.items():
            message = message.replace(key, flag)
        raise InputError(message) from None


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
