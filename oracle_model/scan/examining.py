"""From a finished draft to its target file and its audit."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from oracle_model.audit.run import audit
from oracle_model.chain.chains import open_chain
from oracle_model.drafting.draft import Draft
from oracle_model.drafting.fitting import fitted
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.audit import AuditReport, audit_json, hazard_rows
from oracle_model.report.draft import draft_toml
from oracle_model.report.handover import hand_over_hazard
from oracle_model.scan.formula import in_words, on_inputs
from oracle_model.scan.results import Dependence, Oracle
from oracle_model.targets.loader import load_target
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out


def examine(
    trials: Trials,
    draft: Draft,
    *,
    stem: str,
    found_in: str,
    real: Sequence[Dependence] = (),
    fork_url: str | None = None,
) -> Oracle:
    """Write the draft's target file, and audit that file as written, on a fresh chain."""
    assert draft.read is not None
    subject, identity = trials.subject, None
    parts = [*on_inputs(trials, draft), *real]
    with suppress(InputError):  # the audit below reports the cause
        draft, identity = fitted(trials, draft, has_other_factors=bool(real))
    path = write_new(subject.folder, stem, ".toml", draft_toml(subject, draft, identity))
    target = load_target(path)
    try:
        with open_chain("anvil", fork_url) as chain:
            notes = try_out(chain, target)
            results = audit(settle(chain, target))
    except InputError as error:
        raise InputError(f"{error}; its draft is in {path}") from None
    hazards = {name: each for name, each in results.results.items() if each.run}
    saved = {
        name: hand_over_hazard(target, name, e, subject.folder.parent)
        for name, e in hazards.items()
    }
    report = AuditReport(target=target, audit=results, identity=identity, notes=notes, saved=saved)
    return Oracle(
        contract=target.name,
        read=target.read.function.signature,
        found_in=found_in,
        target=path,
        formula=in_words(parts, identity)
        + (f", in {target.value_decimals} decimals" if target.value_decimals != 18 else ""),
        depends_on=parts,
        audit=audit_json(report),
        tables={name: hazard_rows(each) for name, each in hazards.items()},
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
