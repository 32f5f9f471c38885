"""`oracle-model audit`."""

import argparse
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from oracle_model.audit.run import Audit, audit
from oracle_model.chain.forks import fork_of
from oracle_model.cli.common import (
    Progress,
    add_fork_flags,
    add_gate_flags,
    add_json_flag,
    add_output_flags,
    emit,
    note,
    require_output_folder,
    require_output_path,
    write_json,
)
from oracle_model.cli.saving import saved_if_possible
from oracle_model.cli.search_options import add_search_flags, budget_of
from oracle_model.errors import OracleModelError
from oracle_model.files import write_text
from oracle_model.findings.finding import Finding, Unreached, exit_status, one_for_each_cause
from oracle_model.findings.severity import Severity
from oracle_model.report.audit import audit_json, audit_text, provenance_of
from oracle_model.report.finding import findings_json
from oracle_model.report.provenance import Provenance
from oracle_model.report.sarif import sarif
from oracle_model.scan.remaking import with_current_world
from oracle_model.targets.loader import load_target
from oracle_model.targets.target import Target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("targets", nargs="+", type=Path, metavar="TARGET.toml", help="each needs no [model]")
    add_fork_flags(add, "run on a local fork of this chain")
    add_search_flags(parser)
    add_output_flags(parser)
    add_gate_flags(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    paths: list[Path] = list(dict.fromkeys(arguments.targets))
    require_output_path("--report", arguments.report, paths)
    require_output_path("--sarif", arguments.sarif, [*paths, arguments.report])
    require_output_folder(arguments.out, is_needed=False)
    # Targets that state no block share the one that is the latest now.
    fork_at = cache(partial(fork_of, arguments.fork_url, arguments.fork_block))
    audits, errors = {}, {}
    for path in paths:
        try:
            target = load_target(path)
            target = replace(target, fork=fork_at(target.description.contract.fork_block))
            audits[path] = _audited(with_current_world(target), arguments)
        except OracleModelError as error:  # one target must not hide the hazards of the others
            errors[path] = error

    command = Provenance(command=arguments.command)
    made = command.joined(provenance_of(result, command) for result in audits.values())
    findings = _findings_of(audits.values())
    untested = [probe for result in audits.values() for probe in result.untested]
    if arguments.sarif:
        lost = [Unreached(str(path), str(error), path) for path, error in errors.items()]
        write_json(arguments.sarif, sarif(findings, [*lost, *untested], made))
    if len(paths) == 1 and errors:
        raise errors[paths[0]]
    if arguments.report:
        from oracle_model.report.verdict_page import audit_page  # matplotlib loads slowly

        failures = [_named(path, error) for path, error in errors.items()]
        write_text(arguments.report, audit_page(list(audits.values()), failures, made))
        note(f"Wrote {arguments.report}")
    if len(arguments.targets) == 1:
        emit((audit_json if arguments.json else audit_text)(audits[paths[0]], made))
    else:
        _emit_several(audits, errors, command, as_json=arguments.json)
    is_complete = not errors and not untested
    return exit_status(findings, Severity(arguments.fail_on), is_complete=is_complete)


def _audited(target: Target, arguments: argparse.Namespace) -> Audit:
    with Progress() as progress:
        marks_source = arguments.report is not None
        result = audit(
            target,
            fits_a_model=True,
            marks_source=marks_source,
            budget=budget_of(arguments),
            progress=progress,
        )
    made = provenance_of(result, Provenance(command=arguments.command))
    return result.with_findings(partial(saved_if_possible, arguments.out, made))


def _findings_of(audits: Iterable[Audit]) -> list[Finding]:
    return one_for_each_cause(finding for result in audits for finding in result.findings)


def _named(path: Path, error: OracleModelError) -> str:
    return str(error) if str(path) in str(error) else f"{path}: {error}"


def _emit_several(
    audits: dict[Path, Audit],
    errors: dict[Path, OracleModelError],
    command: Provenance,
    *,
    as_json: bool,
) -> None:
    for path, error in errors.items():
        note(f"error: {_named(path, error)}")
    count = sum(len(result.findings) for result in audits.values())
    untested = sum(len(result.untested) for result in audits.values())
    if as_json:
        targets = [
            {"target": str(path), **audit_json(result, provenance_of(result, command))}
            for path, result in audits.items()
        ]
        targets += [{"target": str(path), "error": str(error)} for path, error in errors.items()]
        counts = {"hazards": count, "untested": untested, "errors": len(errors)}
        findings = findings_json(_findings_of(audits.values()))
        emit({"targets": targets, **counts, "findings": findings})
        return
    parts = [
        f"== {path}\n\n{audit_text(result, provenance_of(result, command))}"
        for path, result in audits.items()
    ]
    parts.append(
        f"{len(audits) + len(errors)} target(s): {count} hazard(s), {untested} probe(s) untested, "
        f"{len(errors)} not audited."
    )
    emit("\n\n".join(parts))
