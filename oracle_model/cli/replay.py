"""`oracle-model replay`."""

import argparse
from pathlib import Path

from oracle_model.audit.run import audit
from oracle_model.chain.chains import CHAINS, open_chain
from oracle_model.cli import audit as audit_command
from oracle_model.cli import verify as verify_command
from oracle_model.cli.common import add_json_flag, emit
from oracle_model.errors import InputError
from oracle_model.report.audit import AuditReport
from oracle_model.report.foundry.running import run_forge
from oracle_model.report.foundry.writer import NEEDS_FORK
from oracle_model.traces.saved import SavedHazard, read_failure
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out
from oracle_model.verify.replay import replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "failure", type=Path, metavar="FAILURE.json", help="saved by verify or audit; or its folder"
    )
    add("--target", type=Path, metavar="TARGET.toml", help="run it on this target instead")
    add("--chain", choices=CHAINS, help="default: the chain that it was found on")
    add("--fork-url", metavar="URL", help="for a target with an address")
    add("--forge", action="store_true", help="run its Foundry test, with the kit's forge and solc")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    path: Path = arguments.failure
    if path.is_dir():
        path /= "failure.json"
    if arguments.forge:
        return _run_test(path, arguments)
    saved = read_failure(path, arguments.target)
    if isinstance(saved, SavedHazard):
        return _probe_again(saved, arguments)
    result = replay(saved, path, arguments.chain, arguments.fork_url)
    return verify_command.conclude(result, {}, as_json=arguments.json)


def _probe_again(saved: SavedHazard, arguments: argparse.Namespace) -> int:
    if arguments.chain == "ganache":
        raise InputError("a probe runs on Anvil only; leave out --chain")
    with open_chain("anvil", arguments.fork_url) as chain:
        notes = try_out(chain, saved.target)
        found = audit(settle(chain, saved.target), only=saved.probe)
    if not found.results:
        notes.append(f"The target no longer has what {saved.probe} is about.")
    report = AuditReport(target=saved.target, audit=found, notes=notes)
    return audit_command.conclude(report, as_json=arguments.json)


def _run_test(path: Path, arguments: argparse.Namespace) -> int:
    if arguments.target or arguments.chain:
        raise InputError("--forge runs the test as it was written, with no --target or --chain")
    if not path.exists():
        raise InputError(f"cannot read {path}: there is no such file")
    result = run_forge(path.parent, arguments.fork_url)
    if result.reason == NEEDS_FORK:
        raise InputError(NEEDS_FORK)
    if arguments.json:
        emit({"passed": result.passed, "reason": result.reason, "solc": result.solc})
    elif result.passed:
        emit(f"PASS: the Foundry test is green, with solc {result.solc}.")
    else:
        emit(f"FAIL: the Foundry test is red, with solc {result.solc}: {result.reason}")
    return 0 if result.passed else 1
