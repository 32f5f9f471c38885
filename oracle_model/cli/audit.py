"""`oracle-model audit`."""

import argparse
from pathlib import Path

from oracle_model.cli.common import Progress, add_json_flag, emit
from oracle_model.report.audit import audit_json, audit_text
from oracle_model.targets.loader import load_target
from oracle_model.verify.audit.probes import audit
from oracle_model.verify.audit.rig import Status


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("target", type=Path, metavar="TARGET.toml", help="it needs no [model]")
    parser.add_argument("--fork-url", metavar="URL", help="run on a local fork of this chain")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    target = load_target(arguments.target)
    with Progress() as progress:
        result = audit(target, arguments.fork_url, progress)
    emit(audit_json(result) if arguments.json else audit_text(result))
    return 1 if result.count(Status.HAZARD) else 0
