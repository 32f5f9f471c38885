"""Saving a finding or a hazard for someone else: the failure, a write-up and a Foundry test."""

import hashlib
import json
import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import ProbeResult
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.audit import hazard_rows
from oracle_model.report.foundry.hazards import hazard_case
from oracle_model.report.foundry.writer import Case, foundry_project
from oracle_model.report.text import printable, table
from oracle_model.report.traces import mismatch_sentence, trace_rows
from oracle_model.report.verification import build_facts, cause_sentence, provenance
from oracle_model.targets.target import Target
from oracle_model.toolchain.abi import checksummed
from oracle_model.traces.saved import failure_document, hazard_document
from oracle_model.verify.results import Verification

_FILES = {"failure": "failure.json", "write-up": "finding.md", "test": "Finding.t.sol"}


def hand_over(run: Verification, parent: Path) -> dict[str, Path]:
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
    facts = [provenance(finding), *_facts(target), f"Chain: {run.chain.title()}."]
    if run.seed is not None:
        facts.append(f"Seed: {run.seed}.")
    sections = [
        f"# {_escaped(target.name)} diverges from {_escaped(target.model_label or '')}",
        _escaped(summary),
        "## Cause",
        _escaped(cause_sentence(result)),
        "## Smallest input found",
        _code(table(trace_rows(finding), ">>>>><")),
        _escaped(" ".join(facts)),
    ]
    document = partial(failure_document, finding.trace, run.chain)
    return _save(case, target.name, sections, document, parent)


def hand_over_hazard(
    target: Target, probe: str, result: ProbeResult, parent: Path
) -> dict[str, Path]:
    """Write a hazard into a folder of its own, and return the files by kind."""
    sections = [
        f"# {_escaped(target.name)}: {probe}",
        _escaped(f"{result.summary[0].upper()}{result.summary[1:]}."),
        f"Severity of this kind of hazard: {PROBES[probe].severity}.",
        "## Impact",
        _escaped(PROBES[probe].impact),
        "## Advice",
        _escaped(PROBES[probe].advice),
        "## Calls that show it",
        _code(table(hazard_rows(result), ">>><><")),
        _escaped(" ".join(["Confirmed with mined transactions.", *_facts(target)])),
    ]
    document = partial(hazard_document, target, probe)
    return _save(
        hazard_case(probe, result), f"{target.name[:60]}-{probe}", sections, document, parent
    )


def _save(
    case: Case,
    title: str,
    sections: list[str],
    document: Callable[[Path], dict[str, Any]],
    parent: Path,
) -> dict[str, Path]:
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
        "finding.md": "\n\n".join([*sections, *_reproduction(case.deployment.setup.chain.is_fork)])
        + "\n",
        **foundry_project(case, folder),
    }
    for file, text in texts.items():
        # The same finding may have been saved before, and its write-up or test edited since.
        if not (folder / file).exists():
            write_text(folder / file, text)
    return {kind: folder / file for kind, file in _FILES.items()}


def _facts(target: Target) -> list[str]:
    facts = build_facts(target)
    if target.address:
        facts.append(f"The contract is at {checksummed(target.address)}.")
    return facts


def _reproduction(needs_fork: bool) -> list[str]:
    fork = " --fork-url URL" if needs_fork else ""
    commands = (
        "oracle-model replay failure.json",
        "oracle-model replay failure.json --forge",
        "forge test --root .",
    )
    return [
        "## Reproduce",
        "In this folder, each of these fails until the contract is fixed. The second runs the "
        "Foundry test with the kit's own forge and solc.",
        _code("\n".join(each + fork for each in commands)),
    ]


def _code(text: str) -> str:
    """A Markdown code block. It is indented, since the text could close a fenced one."""
    return "\n".join(f"    {line}" for line in printable(text).split("\n"))


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|&!~$])", r"\\\1", printable(text).replace("\n", " "))
