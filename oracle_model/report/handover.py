"""Saving a finding or a hazard for someone else: the failure, a write-up and a Foundry test."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from oracle_model.chain.forks import Fork
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.findings.locations import Location, line_text
from oracle_model.report.audit import AuditReport
from oracle_model.report.divergence import judgement_of
from oracle_model.report.foundry.hazards import hazard_case
from oracle_model.report.foundry.writer import Case, foundry_project
from oracle_model.report.markdown import code, escaped, hazard_sections, location_sections
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import table
from oracle_model.report.traces import mismatch_sentence, trace_rows
from oracle_model.report.verification import build_facts, cause_sentence, how_confirmed
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.saved import failure_document, hazard_document
from oracle_model.verify.results import Verification

_FILES = {"failure": "failure.json", "write-up": "finding.md", "test": "Finding.t.sol"}


def hand_over(
    run: Verification, parent: Path, made: Provenance, location: Location | None
) -> dict[str, Path]:
    """Write a run's first finding into a folder of its own, and return the files by kind."""
    result = next((each for each in run.results if each.finding), None)
    if result is None or result.finding is None:
        return {}
    finding, target = result.finding, result.finding.trace.target
    mismatch, summary = finding.mismatch, mismatch_sentence(finding)
    case = Case(
        trace=finding.trace,
        deployment=finding.deployment,
        mismatch=mismatch,
        summary=summary,
        message=f"{mismatch.call}: {mismatch.kind}",
    )
    judgement = judgement_of(result, finding)
    facts = [how_confirmed(finding), *_facts(target), f"Chain: {run.chain.title()}."]
    sections = [
        f"# {escaped(target.name)} diverges from {escaped(target.model_label or '')}",
        f"Severity: {judgement.severity}, by the size of the error and the input that it takes.",
        "## Description",
        escaped(summary),
        *location_sections(location and line_text(location)),
        "## Cause",
        escaped(cause_sentence(result)),
        "## Impact",
        escaped(judgement.impact),
        "## Steps",
        code(table(trace_rows(finding), ">>>>><")),
        escaped(" ".join(facts)),
        "## Usual fix",
        escaped(judgement.advice),
    ]
    document = partial(failure_document, finding.trace, run.chain)
    return _save(case, target.name, sections, document, parent, made)


def hand_over_hazard(report: AuditReport, probe: str, parent: Path) -> dict[str, Path]:
    """Write a hazard into a folder of its own, and return the files by kind."""
    target, case = report.target, hazard_case(probe, report.audit.results[probe])
    sections = hazard_sections(report.hazards[probe])
    sections.insert(-2, escaped(" ".join(["Confirmed with mined transactions.", *_facts(target)])))
    document, title = partial(hazard_document, target, probe), f"{target.name[:60]}-{probe}"
    return _save(case, title, sections, document, parent, report.provenance)


def _save(
    case: Case,
    title: str,
    sections: list[str],
    document: Callable[[Path], dict[str, Any]],
    parent: Path,
    made: Provenance,
) -> dict[str, Path]:
    sections = [*sections, *_reproduction(case.trace.target.fork, made)]
    # The folder's name has a hash of the content, so one finding never overwrites another.
    content = repr((document(parent), foundry_project(case, parent)))
    name = re.sub(r"[^\w-]", "_", title, flags=re.ASCII)[:90]
    folder = parent / f"{name}-{hashlib.sha256(content.encode()).hexdigest()[:8]}"
    try:
        (folder / "code").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}") from None
    texts = {
        "failure.json": json.dumps(document(folder), indent=1) + "\n",
        "finding.md": "\n\n".join(sections) + "\n",
        **foundry_project(case, folder),
    }
    for file, text in texts.items():
        # The same finding may have been saved before, and its write-up or test edited since.
        # A failure can name Python to run, so one that a project brought along is not kept.
        if file == _FILES["failure"] or not (folder / file).exists():
            write_text(folder / file, text)
    return {kind: folder / file for kind, file in _FILES.items()}


def _facts(target: Target) -> list[str]:
    facts = build_facts(target)
    if target.address:
        facts.append(f"The contract is at {checksummed(target.address)}.")
    return facts


def _reproduction(fork: Fork | None, made: Provenance) -> list[str]:
    flag = " --fork-url URL" if fork else ""
    commands = (
        "oracle-model replay failure.json",
        "oracle-model replay failure.json --forge",
        "forge test --root .",
    )
    return [
        "## Reproduce",
        "In this folder, each of these fails until the contract is fixed. The second runs the "
        "Foundry test with the kit's own forge and solc.",
        code("\n".join(each + flag for each in commands)),
        "It was found by this run:",
        code(made.text),
    ]
