"""Writing a finding's files into a folder of their own."""

import hashlib
import json
import re
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.findings.finding import Finding

_FILES = {"failure": "failure.json", "write-up": "finding.md", "test": "Finding.t.sol"}


def save(
    finding: Finding, parent: Path, write_up: str, test_files: Callable[[Path], dict[str, str]]
) -> Finding:
    """The finding with its files. `test_files` gives the Foundry project for a folder."""
    reproduction = finding.reproduction
    assert reproduction is not None
    # The folder's name has a hash of the content, so one finding never overwrites another.
    content = repr((reproduction.document(parent), test_files(parent)))
    name = re.sub(r"[^\w-]", "_", reproduction.name, flags=re.ASCII)[:90]
    folder = parent / f"{name}-{hashlib.sha256(content.encode()).hexdigest()[:8]}"
    try:
        (folder / "code").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}") from None
    # A failure can name Python to run, so one that a project brought along is not kept.
    failure = json.dumps(reproduction.document(folder), indent=1) + "\n"
    write_text(folder / _FILES["failure"], failure)
    for file, text in {_FILES["write-up"]: write_up, **test_files(folder)}.items():
        # The same finding may have been saved before, and its write-up or test edited since.
        if not (folder / file).exists():
            write_text(folder / file, text)
    files = {kind: folder / file for kind, file in _FILES.items()}
    return replace(finding, reproduction=None, files=files)
