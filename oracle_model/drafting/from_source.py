"""Drafting a contract that nothing has deployed."""

import os
from pathlib import Path

from oracle_model.drafting.draft import Draft, Subject
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.search import Search, first_draft
from oracle_model.drafting.trials import Trials
from oracle_model.tables import Table
from oracle_model.targets.code import load_code


def subject_at(path: Path, folder: Path, name: str | None, solc: str | None = None) -> Subject:
    """For a target file that will lie in `folder`."""
    place = Path(os.path.relpath(path, folder)).as_posix()
    keys = {"source" if path.suffix in (".sol", ".vy") else "artifact": place}
    if path.suffix == ".abi" and path.with_suffix(".bin").is_file():
        keys = {"abi": place, "bytecode": place.removesuffix(".abi") + ".bin"}
    keys |= {key: each for key, each in (("name", name), ("solc", solc)) if each}
    code = load_code(Table(keys, "[contract]", None), folder.absolute())
    if path.suffix != ".vy":
        keys.setdefault("name", code.artifact.abi.owner)
    return Subject(code=code, keys=keys, folder=folder.absolute())


def draft_from_source(trials: Trials) -> Draft:
    """Raises NotDrafted."""
    learner = Learner(trials)
    return finished(learner, Search(learner).run(first_draft(learner)))
