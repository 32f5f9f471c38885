"""Reading a file's bytes as text, and the `Sheet` in which a table of any format is returned."""

import codecs
import csv
import gzip
import io
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO
from zipfile import ZipFile

from oracle_model.errors import InputError
from oracle_model.files import MEBIBYTE

MAX_FILE_BYTES = 1024 * MEBIBYTE
SAMPLE_ROWS = 300
"""How many rows the layout is worked out from."""
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ARCHIVES = _GZIP, _ZIP = b"\x1f\x8b", b"PK\x03\x04"
PARQUET = b"PAR1"
_NOT_TEXT: dict[bytes | tuple[bytes, ...], str] = {
    _ARCHIVES: "an archive within an archive; unpack it",
    b"\xd0\xcf\x11\xe0": "an old Excel workbook; save it as .xlsx or CSV",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Sheet:
    """A table of text. `rows` gives each row with its number, and can be called again."""

    header: list[str] | None
    rows: Callable[[], Iterator[tuple[int, list[str]]]]
    unit: str = "line"
    delimiter: str = ""
    is_of_asset: bool = False
    """Whether --asset chose it among several, so that all its rows are of that asset."""


def load(name: str, encoding: str | None, notes: list[str]) -> bytes:
    """The content of a file, or of standard input for "-", as UTF-8 without a byte-order mark.

    A Parquet file comes as it is.
    """
    if name == "-" and sys.stdin is None:
        raise InputError("it is closed")
    try:
        _require_size(0 if name == "-" else Path(name).stat().st_size)
        with nullcontext(sys.stdin.buffer) if name == "-" else Path(name).open("rb") as file:
            raw = _read(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    try:
        raw = _unpacked(raw) if raw.startswith(_ARCHIVES) else raw
    except Exception as error:  # each library raises its own type for a damaged file
        raise InputError(f"it cannot be unpacked: {error}") from None
    if raw.startswith(PARQUET):
        return raw
    for magic, what in _NOT_TEXT.items():
        if raw.startswith(magic):
            raise InputError(f"it is {what}")
    text = _as_utf8(raw, encoding, notes)
    while text.startswith(codecs.BOM_UTF8):
        text = text[3:]
    if b"\0" in (text := text.rstrip(b"\0")):
        raise InputError("it is not text; if it is, give its --encoding")
    return text.removesuffix(b"\x1a")  # DOS marks the end of a file so


def _require_size(size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES // MEBIBYTE:,} MiB")


def _read(file: IO[bytes] | gzip.GzipFile) -> bytes:
    content = io.BytesIO()
    while content.write(file.read(4 * MEBIBYTE)):
        _require_size(content.tell())
    return content.getvalue()


def _unpacked(raw: bytes) -> bytes:
    if raw.startswith(_GZIP):
        return _read(gzip.GzipFile(fileobj=io.BytesIO(raw)))
    archive = ZipFile(io.BytesIO(raw))
    _require_size(sum(each.file_size for each in archive.infolist()))
    files = [name for name in archive.namelist() if name[-1] != "/" and "__MACOSX" not in name]
    if "xl/workbook.xml" not in files:
        if len(files) != 1:
            raise InputError(f"it must hold one file, and holds {', '.join(files[:8]) or 'none'}")
        return _read(archive.open(files[0]))
    import openpyxl  # it loads slowly

    with warnings.catch_warnings(action="ignore"):  # about styles and the like
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = [each for each in book if next(each.values, None)]
        if len(sheets) != 1:
            raise InputError(f"it must have one filled sheet, and has {len(sheets)}")
        text = io.StringIO()
        for row in sheets[0].values:
            csv.writer(text).writerow(row)
            _require_size(text.tell())
    return text.getvalue().encode()


def _as_utf8(raw: bytes, chosen: str | None, notes: list[str]) -> bytes:
    encoding = chosen or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        with suppress(UnicodeDecodeError):
            return raw if raw.isascii() else raw.decode().encode()
        # Digits and separators are the same in every code page, so no number can be misread.
        notes.append("not UTF-8, so read as Windows-1252; --encoding names another code page")
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace").encode()
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeError:
        raise InputError(f"it is not valid {encoding} text; give its --encoding") from None
