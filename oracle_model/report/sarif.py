"""Hazards as SARIF 2.1.0, as GitHub's code scanning takes it."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import Probe
from oracle_model.audit.severity import Severity
from oracle_model.report import markdown
from oracle_model.report.hazards import Hazard
from oracle_model.report.locations import relative_path
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import printable

_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_LEVELS = {Severity.HIGH: "error", Severity.MEDIUM: "warning", Severity.LOW: "note"}
_SCORES = {Severity.HIGH: "8.0", Severity.MEDIUM: "5.0", Severity.LOW: "2.0"}
"""The numbers that GitHub shows as these severities."""


def sarif(
    hazards: Sequence[tuple[Hazard, Path]], unreached: Sequence[str], provenance: Provenance
) -> dict[str, Any]:
    """Each hazard comes with its target file, which is its place if it has no source.

    `unreached` says what has no verdict. A run with any is marked as not successful.
    """
    seen = Counter[str]()
    invocation = {
        "executionSuccessful": not unreached,
        "commandLine": provenance.command,
        "toolExecutionNotifications": [
            {"level": "error", "message": {"text": _plain(each)}} for each in unreached
        ],
    }
    driver = {
        "name": "oracle-model",
        "semanticVersion": provenance.version,
        "rules": list(map(_rule, PROBES.values())),
    }
    run = {
        "tool": {"driver": driver},
        "invocations": [invocation],
        "results": [_result(hazard, target, seen) for hazard, target in hazards],
        "properties": provenance.json,
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _rule(probe: Probe) -> dict[str, Any]:
    return {
        "id": probe.name,
        "shortDescription": {"text": f"The oracle {probe.title}"},
        "fullDescription": {"text": f"A hazard if {probe.hazard}."},
        "help": {"text": f"{probe.impact} {probe.advice}"},
        "defaultConfiguration": {"level": _LEVELS[probe.severity]},
        "properties": {"tags": ["security"], "security-severity": _SCORES[probe.severity]},
    }


def _result(hazard: Hazard, target: Path, seen: Counter[str]) -> dict[str, Any]:
    place = hazard.location
    path = relative_path(place.file if place else target)
    region: dict[str, Any] = {"startLine": place.line if place else 1}
    if place:
        region["snippet"] = {"text": printable(place.text)}
    # It leaves the line out, and is numbered in case one contract is deployed in several ways.
    identity = "\0".join((hazard.probe, path, hazard.contract, hazard.read))
    seen[identity] += 1
    fingerprint = f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}:{seen[identity]}"
    physical = {"artifactLocation": {"uri": quote(path, errors="replace")}, "region": region}
    return {
        "ruleId": hazard.probe,
        "ruleIndex": list(PROBES).index(hazard.probe),
        "level": _LEVELS[hazard.severity],
        "message": {
            "text": _plain(f"{hazard.title}: {hazard.summary}."),
            "markdown": _with_plain_braces("\n\n".join(markdown.hazard_sections(hazard))),
        },
        "locations": [{"physicalLocation": physical}],
        "partialFingerprints": {"primaryLocationLineHash": fingerprint},
    }


def _plain(text: str) -> str:
    """Even in a plain message, brackets can make a link."""
    line = printable(text).replace("\n", " ")
    for special in "\\[]":
        line = line.replace(special, f"\\{special}")
    return _with_plain_braces(line)


def _with_plain_braces(text: str) -> str:
    """In a message, a single brace would start a placeholder."""
    return text.replace("{", "{{").replace("}", "}}")
