"""`oracle-model replay`."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from oracle_model.audit.money.results import Budget
from oracle_model.audit.money.run import MONEY_PROBES, MoneySearch, search_money
from oracle_model.audit.run import audit
from oracle_model.chain.chains import CHAINS
from oracle_model.chain.forks import fork_of
from oracle_model.chain.worlds import read_world
from oracle_model.cli.common import add_fork_flags, add_json_flag, emit
from oracle_model.cli.verify import EXIT_STATUS
from oracle_model.errors import InputError
from oracle_model.findings.finding import exit_status
from oracle_model.findings.foundry_test import run_forge
from oracle_model.findings.saved import (
    SavedDifference,
    SavedHazard,
    SavedSearch,
    fork_block_of,
    read_failure,
)
from oracle_model.findings.severity import Severity
from oracle_model.report import comparison, verification
from oracle_model.report.audit import audit_json, audit_text, provenance_of
from oracle_model.report.foundry.writer import NEEDS_FORK
from oracle_model.report.money import money_json, money_lines
from oracle_model.report.provenance import Provenance
from oracle_model.scan.remaking import current_other, current_world, with_current_world
from oracle_model.tables import shown
from oracle_model.verify.against.run import replay_difference
from oracle_model.verify.replay import replay


class _Result(NamedTuple):
    status: int
    text: str
    json: dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    saved = "saved by verify or audit, or its folder"
    add("failures", nargs="+", type=Path, metavar="FAILURE.json", help=saved)
    add("--target", type=Path, metavar="TARGET.toml", help="run it on this target instead")
    add("--chain", choices=CHAINS, help="default: the chain that it was found on")
    add_fork_flags(add, "for a target with an address")
    add("--forge", action="store_true", help="run its Foundry test, with the kit's forge and solc")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    paths = [each / "failure.json" if each.is_dir() else each for each in arguments.failures]
    results = [(_run_test if arguments.forge else _replayed)(each, arguments) for each in paths]
    if len(results) == 1:
        emit(results[0].json if arguments.json else results[0].text)
    elif arguments.json:
        emit(
            {
                "replays": [
                    {"failure": str(p), **e.json} for p, e in zip(paths, results, strict=True)
                ]
            }
        )
    else:
        emit("\n\n".join(f"== {p}\n\n{e.text}" for p, e in zip(paths, results, strict=True)))
    statuses = [each.status for each in results]
    return 1 if 1 in statuses else max(statuses)


def _replayed(path: Path, arguments: argparse.Namespace) -> _Result:
    saved = read_failure(path, arguments.target, arguments.fork_url, arguments.fork_block)
    made = Provenance(command=arguments.command)
    if isinstance(saved, SavedHazard | SavedSearch) and arguments.chain == "ganache":
        raise InputError("a probe runs on Anvil only; leave out --chain")
    if isinstance(saved, SavedHazard):
        return _probed_again(saved, made)
    if isinstance(saved, SavedSearch):
        return _searched_again(saved, made)
    if isinstance(saved, SavedDifference):
        return _compared_again(saved, arguments.chain or saved.chain, made)
    trace = replace(saved.trace, target=with_current_world(saved.trace.target))
    result = replay(replace(saved, trace=trace), path, arguments.chain)
    made = verification.provenance_of(result, made)
    text = verification.verification_text(result, made)
    return _Result(EXIT_STATUS[result.verdict], text, verification.verification_json(result, made))


def _compared_again(saved: SavedDifference, chain: str, made: Provenance) -> _Result:
    target = with_current_world(saved.target)
    with current_other(target, saved.against) as other:
        result = replay_difference(target, other, saved.trace_for, chain)
    made = comparison.provenance_of(result, made)
    text = comparison.comparison_text(result, made)
    return _Result(EXIT_STATUS[result.verdict], text, comparison.comparison_json(result, made))


def _probed_again(saved: SavedHazard, made: Provenance) -> _Result:
    budget = Budget(seed=saved.searched.seed, rounds=saved.searched.rounds)
    result = audit(with_current_world(saved.target), only=saved.probe, budget=budget)
    made = provenance_of(result, made)
    status = exit_status(result.findings, Severity.LOW, is_complete=not result.untested)
    return _Result(status, audit_text(result, made), audit_json(result, made))


def _searched_again(saved: SavedSearch, made: Provenance) -> _Result:
    if saved.probe not in MONEY_PROBES:
        raise InputError(f"the saved hazard has the unknown probe {shown(saved.probe)}")
    stored = read_world(saved.world_file)
    if saved.fork is None and not saved.consumers <= stored.accounts.keys():
        raise InputError("it was found on a fork; give --fork-url")
    search = MoneySearch(
        name=stored.maker.name if stored.maker else "the fork",
        world=current_world(stored, saved.fork, saved.consumers),
        source=saved.world_file,
        consumers=saved.consumers,
        fork=saved.fork,
        budget=Budget(seed=saved.searched.seed, rounds=saved.searched.rounds),
    )
    money = search_money(search, only=saved.probe)
    made = replace(made, seed=money.seed, forks=(saved.fork,) if saved.fork else ())
    status = exit_status(money.findings, Severity.LOW, is_complete=not money.untested)
    text = "\n".join([*money_lines(money, set()), "", made.text])
    return _Result(status, text, money_json(money) | {"provenance": made.json})


def _run_test(path: Path, arguments: argparse.Namespace) -> _Result:
    if arguments.target or arguments.chain:
        raise InputError("--forge runs the test as it was written, with no --target or --chain")
    if not path.exists():
        raise InputError(f"cannot read {path}: there is no such file")
    stated = fork_block_of(path) if arguments.fork_url else None
    result = run_forge(path.parent, fork_of(arguments.fork_url, arguments.fork_block, stated))
    if result.reason == NEEDS_FORK:
        raise InputError(NEEDS_FORK)
    json = {"passed": result.passed, "reason": result.reason, "solc": result.solc}
    if result.passed:
        return _Result(0, f"PASS: the Foundry test is green, with solc {result.solc}.", json)
    red = f"FAIL: the Foundry test is red, with solc {result.solc}: {result.reason}"
    return _Result(1, red, json)
