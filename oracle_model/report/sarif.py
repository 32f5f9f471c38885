"""Hazards as SARIF 2.1.0, as GitHub's code scanning takes it."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from urllib.parse import quote

from oracle_model.audit.money.run import MONEY_PROBES
from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import Rule
from oracle_model.findings.finding import Finding, Unreached
from oracle_model.findings.locations import relative_path
from oracle_model.findings.severity import Severity
from oracle_model.report import markdown
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import printable

_RULES: dict[str, Rule] = {**PROBES, **MONEY_PROBES}
_SCHEMA = "https://json.schemastore.org/sarif-2.1.0.json"
_LEVELS = {Severity.HIGH: "error", Severity.MEDIUM: "warning", Severity.LOW: "note"}
_SCORES = {Severity.HIGH: "8.0", Severity.MEDIUM: "5.0", Severity.LOW: "2.0"}
"""The numbers that GitHub shows as these severities."""
_NO_VERDICT = {
    "id": "no-verdict",
    "shortDescription": {"text": "Something that may hide a hazard was not reached"},
    "fullDescription": {"text": "A probe is untested, or a price read or a test was not reached."},
    "help": {"text": "It is neither safe nor a hazard. The message says how to reach it."},
    "defaultConfiguration": {"level": "warning"},
}


def sarif(
    findings: Sequence[Finding],
    unreached: Sequence[Unreached],
    provenance: Provenance,
    *,
    has_ended: bool = True,
) -> dict[str, Any]:
    """What has no verdict is a result too, since GitHub drops a run that is not successful."""
    seen = Counter[str]()
    results = [_result(finding, seen) for finding in findings]
    results += [_no_verdict(each, seen) for each in unreached]
    invocation = {
        "executionSuccessful": has_ended,
        "commandLine": provenance.command,
        "toolExecutionNotifications": [
            {"level": "warning", "message": {"text": _plain(each.text)}} for each in unreached
        ],
    }
    driver = {
        "name": "oracle-model",
        "semanticVersion": provenance.version,
        "rules": [*map(_rule, _RULES.values()), _NO_VERDICT],
    }
    run = {
        "tool": {"driver": driver},
        "invocations": [invocation],
        "results": results,
        "properties": provenance.json,
    }
    return {"$schema": _SCHEMA, "version": "2.1.0", "runs": [run]}


def _rule(probe: Rule) -> dict[str, Any]:
    subject = "contract" if probe.name in MONEY_PROBES else "oracle"
    return {
        "id": probe.name,
        "shortDescription": {"text": f"The {subject} {probe.title}"},
        "fullDescription": {"text": f"A hazard if {probe.hazard}."},
        "help": {"text": f"{probe.impact} {probe.advice}"},
        "defaultConfiguration": {"level": _LEVELS[probe.severity]},
        "properties": {"tags": ["security"], "security-severity": _SCORES[probe.severity]},
    }


def _result(hazard: Finding, seen: Counter[str]) -> dict[str, Any]:
    place = hazard.location
    path = relative_path(place.file if place else hazard.target or Path())
    region: dict[str, Any] = {"startLine": place.line if place else 1}
    if place:
        region["snippet"] = {"text": printable(place.text)}
    return {
        "ruleId": hazard.probe,
        "ruleIndex": list(_RULES).index(hazard.probe),
        "level": _LEVELS[hazard.severity],
        "message": {
            "text": _plain(f"{hazard.title}: {hazard.summary}."),
            "markdown": _with_plain_braces("\n\n".join(markdown.finding_sections(hazard))),
        },
        "locations": _locations(path, region),
        "partialFingerprints": _fingerprints(
            seen, hazard.probe, path, hazard.contract, hazard.read
        ),
    }


def _no_verdict(unreached: Unreached, seen: Counter[str]) -> dict[str, Any]:
    """GitHub refuses a result with no place, so one about the whole run is put on the folder."""
    path = relative_path(unreached.file or Path())
    return {
        "ruleId": _NO_VERDICT["id"],
        "ruleIndex": len(_RULES),
        "level": "warning",
        "message": {"text": _plain(unreached.text)},
        "locations": _locations(path, {"startLine": unreached.line}),
        "partialFingerprints": _fingerprints(seen, path, unreached.subject),
    }


def _locations(path: str, region: dict[str, Any]) -> list[dict[str, Any]]:
    file = {"uri": quote(path, errors="replace")}
    return [{"physicalLocation": {"artifactLocation": file, "region": region}}]


def _fingerprints(seen: Counter[str], *parts: str) -> dict[str, str]:
    """It leaves the line out, and is numbered in case one contract is deployed in several ways."""
    identity = "\0".join(parts)
    seen[identity] += 1
    digest = hashlib.sha256(identity.encode(errors="replace")).hexdigest()[:32]
    return {"oracleModel/v1": f"{digest}:{seen[identity]}"}


def _plain(text: str) -> str:
    """Even in a plain message, brackets can make a link."""
    line = printable(text).replace("\n", " ")
    for special in "\\[]":
        line = line.replace(special, f"\\{special}")
    return _with_plain_braces(line)


def _with_plain_braces(text: str) -> str:
    """In a message, a single brace would start a placeholder."""
    return text.replace("{", "{{").replace("}", "}}")
