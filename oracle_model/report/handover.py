"""Saving a finding for someone else: the failure, a write-up and a Foundry test."""

import hashlib
import json
import re
from pathlib import Path

from oracle_model.chain.abi import checksummed
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.foundry.writer import foundry_project
from oracle_model.report.text import printable, table
from oracle_model.report.traces import mismatch_sentence, trace_rows
from oracle_model.report.verification import build_facts, cause_sentence, provenance
from oracle_model.traces.saved import failure_document
from oracle_model.verify.results import Finding, TargetResult, Verification


def hand_over(run: Verification, parent: Path) -> dict[str, Path]:
    """Write a run's first finding into a folder of its own, and return the files by kind."""
    result = next((each for each in run.results if each.finding), None)
    if result is None or result.finding is None:
        return {}
    finding = result.finding
    # The name follows from the content, so another finding never takes this one's place.
    content = repr(
        (failure_document(finding.trace, run.chain, parent), foundry_project(finding, parent))
    )
    name = re.sub(r"[^\w-]", "_", result.target.name, flags=re.ASCII)[:60]
    folder = parent / f"{name}-{hashlib.sha256(content.encode()).hexdigest()[:8]}"
    try:
        (folder / "code").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make {folder}: {error.strerror}") from None
    failure = failure_document(finding.trace, run.chain, folder)
    texts = {
        "failure.json": json.dumps(failure, indent=1) + "\n",
        "finding.md": _write_up(run, result, finding),
        **foundry_project(finding, folder),
    }
    for file, text in texts.items():
        # The same finding may have been saved before, and its write-up or test edited since.
        if not (folder / file).exists():
            write_text(folder / file, text)
    files = {"failure": "failure.json", "write-up": "finding.md", "test": "Finding.t.sol"}
    return {kind: folder / file for kind, file in files.items()}


def _write_up(run: Verification, result: TargetResult, finding: Finding) -> str:
    target = finding.trace.target
    facts = build_facts(finding)
    fork = ""
    if target.address:
        facts.append(f"The contract is at {checksummed(target.address)}.")
    if target.address or any(each.address and each.keeps_running_total for each in target.inputs):
        fork = " --fork-url URL"
    facts.append(f"Chain: {run.chain.title()}.")
    if run.seed is not None:
        facts.append(f"Seed: {run.seed}.")
    # Indented code cannot be ended by anything that it holds, unlike a fenced block.
    trace = printable(table(trace_rows(finding), ">>>>><", "    "))
    sections = [
        f"# {_escaped(target.name)} diverges from {_escaped(target.model_label or '')}",
        _escaped(mismatch_sentence(finding)),
        "## Cause",
        _escaped(cause_sentence(result)),
        "## Smallest input found",
        trace,
        _escaped(" ".join([provenance(finding), *facts])),
        "## Reproduce",
        "In this folder, each of these fails until the contract is fixed:",
        f"    oracle-model replay failure.json{fork}\n    forge test --root .{fork}",
    ]
    return "\n\n".join(sections) + "\n"


def _escaped(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>#|&!~$])", r"\\\1", printable(text).replace("\n", " "))
