"""From a file's bytes to text, and the form in which tables of any format are handed on."""

import codecs
import io
import os
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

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
_NOT_TEXT = {
    b"PK\x03\x04": "a zip archive or an Excel workbook; unpack it, or save it as CSV",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "compressed with gzip; unpack it, or pipe it through zcat",
    b"PAR1": "a Parquet file; save it as CSV",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Sheet:
    """A table of text. `rows` gives each row with its number, and can be called again."""

    header: list[str] | None
    rows: Callable[[], Iterator[tuple[int, list[str]]]]
    unit: str = "line"
    delimiter: str = ""


def load(name: str, encoding: str | None, notes: list[str]) -> bytes:
    """The content of a file, or of standard input for "-", as UTF-8 without a byte-order mark."""
    try:
        if name == "-":
            raw = _read(sys.stdin.buffer)
        else:
            with Path(name).open("rb") as file:
                raw = _read(file)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    for magic, what in _NOT_TEXT.items():
        if raw.startswith(magic):
            raise InputError(f"it is {what}")
    text = _as_utf8(raw, encoding, notes)
    while text.startswith(codecs.BOM_UTF8):
        text = text[3:]
    if b"\0" in text:
        text = text.rstrip(b"\0")
        if b"\0" in text:
            raise InputError("it is not text; if it is, give its --encoding")
    return text.removesuffix(b"\x1a")  # DOS marks the end of a file so


def _read(file: BinaryIO) -> bytes:
    too_large = InputError(f"it is larger than the limit of {MAX_FILE_BYTES // MEBIBYTE:,} MiB")
    try:
        size = os.fstat(file.fileno()).st_size
    except io.UnsupportedOperation:
        size = 0
    if size > MAX_FILE_BYTES:
        raise too_large
    content = io.BytesIO()
    while chunk := file.read(4 * MEBIBYTE):
        if content.write(chunk) and content.tell() > MAX_FILE_BYTES:
            raise too_large
    return content.getvalue()


def _as_utf8(raw: bytes, chosen: str | None, notes: list[str]) -> bytes:
    encoding = chosen or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:4096]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding is None:
        if raw.isascii() or _is_utf8(raw):
            return raw
        # Digits and separators are the same in every code page, so no number can be misread.
        notes.append("not UTF-8, so read as Windows-1252; --encoding names another code page")
        return raw.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace").encode()
    try:
        return raw.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding {encoding} is not a known text encoding") from None
    except UnicodeError:
        raise InputError(f"it is not valid {encoding} text; give its --encoding") from None


def _is_utf8(raw: bytes) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for at in range(0, len(raw), MEBIBYTE):
            decoder.decode(raw[at : at + MEBIBYTE], final=at + MEBIBYTE >= len(raw))
    except UnicodeDecodeError:
        return False
    return True
