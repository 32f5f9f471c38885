"""`oracle-model prove`."""

import argparse

from oracle_model.cli.common import Progress, add_json_flag, emit, flag_type, note
from oracle_model.options import number
from oracle_model.prove.results import ProofStatus
from oracle_model.prove.run import PARTS, prove
from oracle_model.prove.symbolic.solver import WORK_PER_SECOND
from oracle_model.report.proofs import proofs_json, proofs_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--timeout",
        type=flag_type(number("0.001", "3600")),
        default="12",
        metavar="SECONDS",
        help="give a claim up after the work that usually takes so long (default: 12)",
    )
    parser.add_argument(
        "--only", action="append", choices=PARTS, help="prove one part; may be repeated"
    )
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    with Progress() as progress:
        findings = prove(
            int(arguments.timeout * WORK_PER_SECOND), arguments.only or PARTS, progress
        )
    emit(proofs_json(findings) if arguments.json else proofs_text(findings))
    surprises = {each.status for each in findings if each.status is not each.expected}
    if surprises == {ProofStatus.UNKNOWN}:
        note("error: some claims are unknown, which is no verdict")
        return 2
    return 1 if surprises else 0
