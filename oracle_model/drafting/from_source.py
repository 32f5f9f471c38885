"""Drafting a contract that nothing has deployed."""

import os
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from oracle_model.drafting.draft import Draft, Subject
from oracle_model.drafting.finishing import finished
from oracle_model.drafting.following import (
    followers,
)
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.names import read_score
from oracle_model.drafting.own_pool import with_reserves, with_trades
from oracle_model.drafting.search import DraftSearch, NotDrafted, first_draft
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.tables import Table
from oracle_model.toolchain.code import load_code


def subject_at(path: Path, folder: Path, name: str | None, solc: str | None = None) -> Subject:
    """Load the contract at `path`, for a target file that will be written to `folder`."""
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
    """Draft the contract on made-up inputs. Raises NotDrafted if no read follows a price."""
    learner = Learner(trials)
    try:
        draft = DraftSearch(learner).run(first_draft(learner))
    except NotDrafted as error:
        if pair := with_reserves(learner, error.draft):
            return finished(learner, pair)
        if pool := with_trades(trials, error.draft):
            return pool
        raise
    return finished(learner, with_reserves(learner, draft) or draft)


def with_other_reads(trials: Trials, draft: Draft) -> Iterator[Draft]:
    """A draft for each further function that is named like a price and follows one."""
    assert draft.read is not None
    learner, taken = Learner(trials), {draft.read.function}
    for read in DraftSearch(learner).reads(draft):
        if read.function not in taken and read_score(read.function) > 0:
            other = draft.copy()
            other.read = read
            other.keys.pop("valid_index", None)
            with suppress(InputError):
                learner.learn(other, [read])
                if followers(trials, other, [read]):
                    taken.add(read.function)
                    yield finished(learner, other)
