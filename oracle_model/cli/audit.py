"""`oracle-model audit`."""

import argparse
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from oracle_model.audit.run import audit
from oracle_model.chain.chains import open_chain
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
from oracle_model.errors import InputError, OracleModelError
from oracle_model.files import write_text
from oracle_model.findings.finding import Finding, Unreached, exit_status, one_for_each_cause
from oracle_model.findings.severity import Severity
from oracle_model.report.audit import AuditReport, audit_json, audit_text, findings_json, report_of
from oracle_model.report.handover import hand_over_hazard
from oracle_model.report.provenance import Provenance
from oracle_model.report.sarif import sarif
from oracle_model.targets.loader import load_target
from oracle_model.targets.target import Target
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import identify
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.reach.survey import reach_of_traces


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("targets", nargs="+", type=Path, metavar="TARGET.toml", help="each needs no [model]")
    add_fork_flags(add, "run on a local fork of this chain")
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
    reports, reaches, errors = {}, {}, {}
    for path in paths:
        try:
            target = load_target(path)
            target = replace(target, fork=fork_at(target.fork_block))
            reports[path], reaches[path] = _audited(target, arguments)
        except OracleModelError as error:  # one target must not hide the hazards of the others
            errors[path] = error
    made = Provenance(command=arguments.command).joined(e.provenance for e in reports.values())
    failures = [_named(path, error) for path, error in errors.items()]
    findings = _findings_of(reports)
    untested = [each for report in reports.values() for each in report.untested]
    if arguments.sarif:
        lost = [Unreached(str(path), str(error), path) for path, error in errors.items()]
        write_json(arguments.sarif, sarif(findings, [*lost, *untested], made))
    if len(paths) == 1 and errors:
        raise errors[paths[0]]
    if arguments.report:
        from oracle_model.report.verdict_page import audit_page  # matplotlib loads slowly

        audits = [(reports[path], reach) for path, reach in reaches.items() if reach]
        write_text(arguments.report, audit_page(audits, failures, made))
        note(f"Wrote {arguments.report}")
    if len(arguments.targets) == 1:
        emit((audit_json if arguments.json else audit_text)(reports[paths[0]]))
    else:
        _emit_several(reports, errors, as_json=arguments.json)
    is_complete = not failures and not untested
    return exit_status(findings, Severity(arguments.fail_on), is_complete=is_complete)


def _audited(target: Target, arguments: argparse.Namespace) -> tuple[AuditReport, Reach | None]:
    with Progress() as progress, open_chain("anvil", target.fork) as chain:
        notes = try_out(chain, target)
        progress("settling on a steady price")
        baseline, made = settle(chain, target), Provenance(command=arguments.command)
        report = report_of(target, audit(baseline, progress), notes, made)
        traces = [
            baseline.then().trace,
            *(e.trace for e in baseline.runs.values() if e.trace.target is baseline.target),
        ]
        reach = reach_of_traces(chain, traces) if arguments.report else None
        if target.model_label is None:
            progress("fitting the known models")
            report = replace(report, was_fitted=True, identity=identify(baseline))
    saved = {}
    try:
        for name in report.hazards:
            saved[name] = hand_over_hazard(report, name, arguments.out)
    except InputError as error:  # the hazards still stand, and are printed
        note(f"warning: a hazard was not saved: {error}")
    return replace(report, saved=saved), reach


def _findings_of(reports: dict[Path, AuditReport]) -> list[Finding]:
    return one_for_each_cause(each for report in reports.values() for each in report.findings)


def _named(path: Path, error: OracleModelError) -> str:
    return str(error) if str(path) in str(error) else f"{path}: {error}"


def _emit_several(
    reports: dict[Path, AuditReport], errors: dict[Path, OracleModelError], *, as_json: bool
) -> None:
    for path, error in errors.items():
        note(f"error: {_named(path, error)}")
    count = sum(len(each.hazards) for each in reports.values())
    untested = sum(len(each.untested) for each in reports.values())
    if as_json:
        targets = [{"target": str(path), **audit_json(each)} for path, each in reports.items()]
        targets += [{"target": str(path), "error": str(each)} for path, each in errors.items()]
        counts = {"hazards": count, "untested": untested, "errors": len(errors)}
        emit({"targets": targets, **counts, "findings": findings_json(_findings_of(reports))})
        return
    parts = [f"== {path}\n\n{audit_text(each)}" for path, each in reports.items()]
    parts.append(
        f"{len(reports) + len(errors)} target(s): {count} hazard(s), {untested} probe(s) untested, "
        f"{len(errors)} not audited."
    )
    emit("\n\n".join(parts))
