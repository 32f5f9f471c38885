"""From a finished draft to its target file and its audit."""

import os
import re
import shlex
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from oracle_model.audit.run import audit
from oracle_model.chain.forks import Fork
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.fitting import fitted
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.audit import provenance_of
from oracle_model.report.draft import draft_toml
from oracle_model.report.handover import hand_over
from oracle_model.report.provenance import Provenance
from oracle_model.scan.formula import in_words, on_inputs, on_real_contracts
from oracle_model.scan.results import Oracle
from oracle_model.targets.loader import load_target
from oracle_model.traces.words import read_text


def examine(
    trials: Trials,
    draft: Draft,
    *,
    stem: str,
    found_in: str,
    fork: Fork | None = None,
) -> Oracle:
    """Write the draft's target file, and audit that file as written, on a fresh chain."""
    assert draft.read is not None
    subject, identity = trials.subject, None
    parts, shape = on_inputs(trials, draft)
    parts += (real := on_real_contracts(trials, draft))
    with suppress(InputError):  # the audit below reports the cause
        is_scaled = bool(real or draft.of_kind("answer"))
        draft, identity = fitted(trials, draft, has_other_factors=is_scaled)
    path = write_new(subject.folder, stem, ".toml", draft_toml(subject, draft, identity))
    target = replace(load_target(path), fork=fork)
    try:
        result = replace(audit(target, lists_fetches=True), identity=identity)
    except InputError as error:
        raise InputError(f"{error}; its draft is in {path}") from None
    # The scan's own command is not known here, and this one finds the same.
    command = ["oracle-model", "audit", os.path.relpath(path)]
    if fork:
        command += ["--fork-url", "URL"]
    made = provenance_of(result, Provenance(command=shlex.join(command)))
    result = result.with_findings(partial(hand_over, subject.folder.parent, made))
    return Oracle(
        contract=target.name,
        read=target.read.function.signature,
        calls=(read_text(target),),
        found_in=found_in,
        targets=(path,),
        formula=in_words(parts, shape, identity)
        + (f", in {target.value_decimals} decimals" if target.value_decimals != 18 else ""),
        depends_on=parts,
        audit=result,
        findings=result.findings,
        provenance=made,
        fetches=result.fetches,
    )


def write_new(folder: Path, stem: str, suffix: str, text: str) -> Path:
    """Write a file without overwriting one, and return its path.

    An existing file with other contents may have been edited, so the new one gets a number.
    """
    stem, number = re.sub(r"[^\w-]", "_", stem, flags=re.ASCII)[:90], 1
    folder.mkdir(parents=True, exist_ok=True)
    while True:
        path = folder / f"{stem}{f'-{number}' if number > 1 else ''}{suffix}"
        try:
            path.touch(exist_ok=False)
        except FileExistsError:
            if path.read_bytes() == text.encode():
                return path
            number += 1
        else:
            write_text(path, text)
            return path
