"""A scan as text and as JSON."""

import os
from collections.abc import Iterator
from typing import Any

from oracle_model.audit.results import ProbeStatus
from oracle_model.findings.locations import line_text, relative_path
from oracle_model.report.audit import audit_json
from oracle_model.report.finding import findings_json
from oracle_model.report.money import money_json, money_lines
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import table
from oracle_model.scan.price_reads import Status
from oracle_model.scan.results import DRAFT, Oracle, Scan


def scan_text(scan: Scan, made: Provenance) -> str:
    return "\n\n".join(filter(None, [part_text(scan, set()), closing_text(scan, made)]))


def part_text(scan: Scan, printed: set[object]) -> str:
    """Each oracle with what was found, to be printed as soon as it is known.

    `printed` has the outcomes and the causes that were printed before, and gains these.
    """
    parts = []
    for oracle in scan.oracles:
        lines = ["the same as for another asset or deployment above"]
        if oracle.outcome not in printed:
            lines = list(_result_lines(oracle, printed)) or ["no hazard was found"]
        printed |= {oracle.outcome, *(finding.cause for finding in oracle.findings)}
        heading = f"{title(oracle)}, in {oracle.target.name}:"
        parts.append("\n".join([heading, *(f"  {line}" for line in lines)]))
    for money in (money for money in scan.money if money.has_something_to_say):
        lines = [f"  {line}" for line in money_lines(money, printed)]
        parts.append("\n".join([f"The money in {money.name}:", *lines]))
    return "\n\n".join(parts)


def closing_text(scan: Scan, made: Provenance) -> str:
    """What follows those parts: the table of all oracles, and what was not audited."""
    parts = [table(oracle_rows(scan), "<<<<")] if scan.oracles else []
    parts.append("\n".join(_shared_causes(scan)))
    parts.append("\n".join(price_read_lines(scan)))
    parts += ["\n".join(_skipped_lines(scan)), others_sentence(scan), made.text, closing_line(scan)]
    return "\n\n".join(filter(None, parts))


def _shared_causes(scan: Scan) -> Iterator[str]:
    for finding in (each for each in scan.findings if len(each.affects) > 1):
        yield f"{finding.probe} in {finding.contract} affects {', '.join(finding.affects)}"


def price_read_lines(scan: Scan) -> Iterator[str]:
    """Each price read that was not probed."""
    for read in scan.price_reads:
        if read.status is not Status.PROBED:
            place = f"{relative_path(read.file)}:{read.line}"
            yield f"{read.status.capitalize()}: {read.call} at {place}: {read.reason}"


def _skipped_lines(scan: Scan) -> Iterator[str]:
    """What is skipped withholds a pass, and what is left out does not."""
    by_reason: dict[tuple[str, str], list[str]] = {}
    for each in sorted(scan.skipped, key=lambda each: not each.may_hide_a_hazard):
        by_reason.setdefault((each.word, each.reason), []).append(each.contract)
    for (word, reason), names in by_reason.items():
        yield f"{word} {', '.join(dict.fromkeys(names))}: {reason}"


def oracle_rows(scan: Scan) -> list[tuple[str, ...]]:
    rows: list[tuple[str, ...]] = [("oracle", "formula", "hazards", "target")]
    for oracle in scan.oracles:
        found = [each.probe for each in oracle.findings]
        if untested := len(oracle.audit.untested):
            found.append(f"{untested} untested")
        others = len(oracle.targets) - 1
        rows.append(
            (
                title(oracle) + " (drafted)" * (oracle.found_in == DRAFT),
                oracle.formula,
                ", ".join(found) or "none found",
                os.path.relpath(oracle.target) + (f" and {others} more" if others else ""),
            )
        )
    return rows


def title(oracle: Oracle) -> str:
    return f"{oracle.contract}.{oracle.read}"


def _result_lines(oracle: Oracle, printed: set[object]) -> Iterator[str]:
    for finding in oracle.findings:
        if finding.cause in printed:
            yield f"also {finding.probe}, on the same line as above"
            continue
        yield f"HAZARD {finding.probe}: {finding.summary} [{finding.severity}]"
        if finding.location:
            yield f"  {line_text(finding.location)}"
    by_reason: dict[str, list[str]] = {}
    for probe in oracle.audit.with_status(ProbeStatus.UNTESTED):
        by_reason.setdefault(probe.summary, []).append(probe.name)
    for reason, names in by_reason.items():
        yield f"untested {', '.join(names)}: {reason}"
    for probe in oracle.audit.with_status(ProbeStatus.WAIVED):
        yield f"waived {probe.name}: {probe.summary}"


def others_sentence(scan: Scan) -> str:
    if not scan.others:
        return ""
    listed = ", ".join(sorted(set(scan.others)))
    return f"Not taken for oracles, and so not audited: {listed}. If one is, give it to init."


def closing_line(scan: Scan) -> str:
    skipped = f"{sum(skip.may_hide_a_hazard for skip in scan.skipped)} skipped"
    reads = [read.status for read in scan.price_reads if read.status is not Status.IGNORED]
    probed = f"{reads.count(Status.PROBED)} of {_counted(len(reads), 'price read')} probed"
    if not scan.oracles and not scan.findings:
        done = (
            "audited" if reads or any(skip.may_hide_a_hazard for skip in scan.skipped) else "found"
        )
        return f"No oracle was {done} ({skipped}), so there is no verdict."
    untested = sum(len(oracle.audit.untested) for oracle in scan.oracles)
    untested += sum(len(money.untested) for money in scan.money)
    line = (
        f"{_counted(len(scan.oracles), 'oracle')}, {_counted(len(scan.findings), 'finding')}, "
        f"{_counted(untested, 'probe')} untested, {skipped}, {probed}."
    )
    if scan.status() == 2:
        return f"{line} There is no verdict until the rest is reached."
    return f"{line} Only these reads were audited, and each target's audit lists what it assumes."


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}" if count == 1 else f"{count} {noun}s"


def scan_json(scan: Scan, made: Provenance) -> dict[str, Any]:
    return {
        "oracles": [
            audit_json(each.audit, each.provenance)
            | {
                "read": each.read,
                "target": str(each.target),
                "targets": [str(target) for target in each.targets],
                "calls": list(each.calls),
                "findings": findings_json(each.findings),
                "found_in": each.found_in,
                "formula": each.formula,
                "depends_on": [part._asdict() for part in each.depends_on],
            }
            for each in scan.oracles
        ],
        "money": [money_json(money) for money in scan.money],
        "findings": findings_json(scan.findings),
        "price_reads": [
            {
                "file": relative_path(read.file),
                "line": read.line,
                "call": read.call,
                "status": read.status,
                "reason": read.reason,
            }
            for read in scan.price_reads
        ],
        "skipped": [
            {"contract": e.contract, "reason": e.reason, "may_hide_a_hazard": e.may_hide_a_hazard}
            for e in scan.skipped
        ],
        "others": sorted(set(scan.others)),
        "provenance": made.json,
    }
