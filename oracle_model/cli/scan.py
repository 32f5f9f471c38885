"""`oracle-model scan`."""

import argparse
from pathlib import Path

from oracle_model.audit.severity import Severity
from oracle_model.calls.arguments import to_address
from oracle_model.chain.nodes import require_fork_url
from oracle_model.cli.common import (
    add_gate_flags,
    add_json_flag,
    add_output_flags,
    emit,
    note,
    require_output_path,
    write_json,
)
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.sarif import sarif
from oracle_model.scan.fork import scan_address
from oracle_model.scan.project import scan_project
from oracle_model.scan.results import Scan
from oracle_model.scan.summary import scan_json, scan_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", nargs="?", type=Path, metavar="PROJECT", help="a folder; default: this one")
    add("--fork-url", metavar="URL", help="with --address: the chain, which is only read")
    add("--address", metavar="ADDRESS", help="a deployed contract, in the place of a project")
    add_output_flags(parser)
    add_gate_flags(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    require_output_path("--report", arguments.report, [])
    require_output_path("--sarif", arguments.sarif, [arguments.report])
    name, scan = (
        _on_a_fork(arguments)
        if arguments.fork_url or arguments.address
        else _of_a_project(arguments)
    )
    made = scan.provenance(arguments.command)
    if arguments.sarif:
        hazards = [(each, oracle.target) for oracle in scan.oracles for each in oracle.hazards]
        write_json(arguments.sarif, sarif(hazards, scan.unreached, made))
    if arguments.report:
        from oracle_model.scan.page import scan_page  # matplotlib loads slowly

        write_text(arguments.report, scan_page(name, scan, made))
        note(f"Wrote {arguments.report}")
    emit(scan_json(scan, made) if arguments.json else scan_text(scan, made))
    return scan.status(Severity(arguments.fail_on))


def _on_a_fork(arguments: argparse.Namespace) -> tuple[str, Scan]:
    if arguments.project or not (arguments.fork_url and arguments.address):
        raise InputError("give either a project's folder, or both --fork-url and --address")
    require_fork_url(arguments.fork_url)
    address = to_address(arguments.address, "--address")
    return arguments.address, scan_address(arguments.fork_url, address, arguments.out, note)


def _of_a_project(arguments: argparse.Namespace) -> tuple[str, Scan]:
    root: Path = arguments.project or Path()
    return root.resolve().name, scan_project(root, arguments.out, note)
