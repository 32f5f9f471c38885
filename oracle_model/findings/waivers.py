"""The comment with which a client's source waives a finding or a price read."""

import re
from itertools import takewhile
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.files import read_text
from oracle_model.toolchain.imports import MAX_SOURCE_BYTES

ALL = "all"
_COMMENT = re.compile(r"\s*(?://+|#)(.*)")
_WAIVER = re.compile(r"\s*oracle-model-ignore-next-line\s+([\w\s,-]+):\s*(\S.*)")


def waiver_above(file: Path, line: int, probe: str) -> str | None:
    """The reason, if a comment just above this line waives the probe or all. It must give one."""
    try:
        lines = read_text(file, MAX_SOURCE_BYTES).split("\n")
    except InputError:
        return None
    for comment in takewhile(bool, map(_COMMENT.match, reversed(lines[: line - 1]))):
        waiver = _WAIVER.match(comment[1]) if comment else None
        if waiver and {probe, ALL} & {*waiver[1].replace(",", " ").split()}:
            return " ".join(waiver[2].split())[:300]
    return None
