"""`oracle-model audit`."""

import argparse
from dataclasses import replace
from pathlib import Path

from oracle_model.audit.results import ProbeStatus
from oracle_model.audit.run import audit
from oracle_model.chain.chains import open_chain
from oracle_model.cli.common import (
    Progress,
    add_json_flag,
    add_output_flags,
    emit,
    note,
    require_page_path,
)
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.audit import AuditReport, audit_json, audit_text
from oracle_model.report.handover import hand_over_hazard
from oracle_model.targets.loader import load_target
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import identify
from oracle_model.verify.reach.survey import reach_of_traces


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", type=Path, metavar="TARGET.toml", help="it needs no [model]")
    parser.add_argument("--fork-url", metavar="URL", help="run on a local fork of this chain")
    add_output_flags(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    require_page_path(arguments.report, [arguments.target])
    target = load_target(arguments.target)
    with Progress() as progress, open_chain("anvil", arguments.fork_url) as chain:
        notes = try_out(chain, target)
        progress("settling on a steady price")
        baseline = settle(chain, target)
        report = AuditReport(target=target, audit=audit(baseline, progress), notes=notes)
        traces = [
            baseline.then().trace,
            *(e.trace for e in baseline.runs.values() if e.trace.target is baseline.target),
        ]
        reach = reach_of_traces(chain, traces) if arguments.report else None
        if target.model_label is None:
            progress("fitting the known models")
            report = replace(report, was_fitted=True, identity=identify(baseline))
    status = conclude(_with_hazards_saved(report, arguments.out), as_json=arguments.json)
    if reach:
        from oracle_model.report.verdict_page import audit_page  # matplotlib loads slowly

        write_text(arguments.report, audit_page(report, reach))
        note(f"Wrote {arguments.report}")
    return status


def conclude(report: AuditReport, *, as_json: bool) -> int:
    emit(audit_json(report) if as_json else audit_text(report))
    if report.audit.count(ProbeStatus.HAZARD):
        return 1
    return 2 if report.audit.count(ProbeStatus.UNTESTED) else 0


def _with_hazards_saved(report: AuditReport, parent: Path) -> AuditReport:
    saved = {}
    try:
        for name, result in report.audit.results.items():
            if result.status is ProbeStatus.HAZARD:
                saved[name] = hand_over_hazard(report.target, name, result, parent)
    except InputError as error:  # the hazards still stand, and are printed
        note(f"warning: a hazard was not saved: {error}")
    return replace(report, saved=saved)
