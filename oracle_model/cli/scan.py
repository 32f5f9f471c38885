"""`oracle-model scan`."""

import argparse
import signal
from pathlib import Path

from oracle_model.calls.arguments import to_address
from oracle_model.chain.forks import Fork, fork_of
from oracle_model.cli.common import (
    add_fork_flags,
    add_gate_flags,
    add_json_flag,
    add_output_flags,
    emit,
    flag_type,
    note,
    require_output_folder,
    require_output_path,
    write_json,
)
from oracle_model.cli.search_options import add_search_flags, budget_of
from oracle_model.deadline import OutOfTime, until
from oracle_model.errors import ChainError, InputError
from oracle_model.files import write_text
from oracle_model.findings.severity import Severity
from oracle_model.options import duration
from oracle_model.report.sarif import sarif
from oracle_model.scan.address import scan_address
from oracle_model.scan.project import scan_project
from oracle_model.scan.results import Scan
from oracle_model.scan.summary import closing_text, part_text, scan_json
from oracle_model.scan.time_limit import DEFAULT_SECONDS, TimeLimit


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("project", nargs="?", type=Path, metavar="PROJECT", help="a folder; default: this one")
    add("--only", nargs="+", action="extend", type=Path, metavar="PATH", help="files or folders")
    limit = "what is left then is listed as not reached (default: 10m more than --duration)"
    add("--time-limit", type=flag_type(duration), metavar="10m", help=limit)
    add_search_flags(parser)
    add_fork_flags(add, "the chain for fork tests and deployed contracts; it is only read")
    add("--address", metavar="ADDRESS", help="a deployed contract, in the place of a project")
    add_output_flags(parser)
    add_gate_flags(parser)
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    limit = TimeLimit(arguments.time_limit or DEFAULT_SECONDS + (arguments.duration or 0))
    require_output_path("--report", arguments.report, [])
    require_output_path("--sarif", arguments.sarif, [arguments.report])
    require_output_folder(arguments.out, is_needed=True)

    printed: set[object] = set()

    def found(part: Scan) -> None:
        """With --json, standard output holds one document, so this goes beside the progress."""
        if text := part_text(part, printed):
            (note if arguments.json else emit)(f"{text}\n")

    out, address = arguments.out, arguments.address and to_address(arguments.address, "--address")
    if address and (arguments.project or arguments.only or not arguments.fork_url):
        raise InputError("give either a project's folder, or both --fork-url and --address")
    fork, budget = _pinned(arguments, limit), budget_of(arguments)
    if address and fork:
        name, scan = arguments.address, scan_address(fork, address, out, limit, budget, note, found)
    else:
        root: Path = arguments.project or Path()
        name, only = root.resolve().name, arguments.only or ()
        scan = scan_project(
            root, out, limit, only=only, fork=fork, budget=budget, progress=note, found=found
        )
    made = scan.provenance(arguments.command, fork)
    emit(scan_json(scan, made) if arguments.json else closing_text(scan, made))
    if arguments.sarif:
        document = sarif(scan.findings, scan.unreached, made, has_ended=not scan.interrupted)
        write_json(arguments.sarif, document)
    if arguments.report:
        from oracle_model.scan.page import scan_page

        write_text(arguments.report, scan_page(name, scan, made))
        note(f"Wrote {arguments.report}")
    return 128 + signal.SIGINT if scan.interrupted else scan.status(Severity(arguments.fail_on))


def _pinned(arguments: argparse.Namespace, limit: TimeLimit) -> Fork | None:
    if arguments.fork_url:
        note("asking the node for its block")
    try:
        with until(limit.end):
            return fork_of(arguments.fork_url, arguments.fork_block)
    except OutOfTime:
        raise ChainError("the node did not answer within the time limit") from None
