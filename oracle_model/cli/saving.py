"""Saving findings for a command whose result stands even if that fails."""

from pathlib import Path

from oracle_model.cli.common import note
from oracle_model.errors import InputError
from oracle_model.findings.finding import Finding
from oracle_model.report.handover import hand_over
from oracle_model.report.provenance import Provenance


def saved_if_possible(out: Path, made: Provenance, finding: Finding) -> Finding:
    try:
        return hand_over(out, made, finding)
    except InputError as error:
        note(f"warning: the finding was not saved: {error}")
        return finding
