"""Loading the contract that a draft is for."""

import os
from pathlib import Path
from typing import Any

from oracle_model.drafting.draft import Subject
from oracle_model.tables import Table
from oracle_model.toolchain.code import load_code


def subject_at(path: Path, folder: Path, name: str | None, **settings: object) -> Subject:
    """Load the contract at `path`, for a target file that will be written to `folder`.

    `settings` are keys of its compiler.
    """
    place = Path(os.path.relpath(path, folder)).as_posix()
    keys: dict[str, Any] = {"source" if path.suffix in (".sol", ".vy") else "artifact": place}
    if path.suffix == ".abi" and path.with_suffix(".bin").is_file():
        keys = {"abi": place, "bytecode": place.removesuffix(".abi") + ".bin"}
    keys |= {key: each for key, each in {"name": name, **settings}.items() if each is not None}
    code = load_code(Table(keys, "[contract]", None), folder.absolute())
    if path.suffix != ".vy":
        keys.setdefault("name", code.artifact.abi.owner)
    return Subject(code=code, keys=keys, folder=folder.absolute())
