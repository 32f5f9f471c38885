"""`oracle-model audit`."""

import argparse
from pathlib import Path

from oracle_model.audit.results import ProbeStatus
from oracle_model.audit.run import audit
from oracle_model.chain.chains import open_chain
from oracle_model.cli.common import Progress, add_json_flag, emit
from oracle_model.report.audit import AuditReport, audit_json, audit_text
from oracle_model.targets.loader import load_target
from oracle_model.traces.bench import Bench
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import identify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", type=Path, metavar="TARGET.toml", help="it needs no [model]")
    parser.add_argument("--fork-url", metavar="URL", help="run on a local fork of this chain")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    target = load_target(arguments.target)
    with Progress() as progress, open_chain("anvil", arguments.fork_url) as chain:
        notes = try_out(chain, target)
        progress("settling on a steady price")
        bench = Bench(chain, target)
        found = audit(bench, progress)
        progress("fitting the known models")
        identity = None if target.model_label else identify(bench)
    report = AuditReport(target=target, audit=found, identity=identity, notes=notes)
    emit(audit_json(report) if arguments.json else audit_text(report))
    return 1 if found.count(ProbeStatus.HAZARD) else 0
