"""The kit in a test suite: its checks, and a target as web3 objects or as a state machine."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from oracle_model.audit.run import audit
from oracle_model.chain.forks import Fork, fork_of
from oracle_model.errors import InputError
from oracle_model.live.deployed import DeployedOracle, deployed
from oracle_model.live.machine import OracleMachine
from oracle_model.report import comparison, verification
from oracle_model.report.audit import audit_text, provenance_of
from oracle_model.report.provenance import Provenance
from oracle_model.report.text import printable
from oracle_model.report.verification import verification_text
from oracle_model.scan.project import scan_project
from oracle_model.scan.remaking import current_other, with_current_world
from oracle_model.scan.results import Scan
from oracle_model.scan.summary import scan_json, scan_text
from oracle_model.scan.time_limit import DEFAULT_SECONDS, TimeLimit
from oracle_model.targets.loader import load_target, on_fork
from oracle_model.targets.target import Target
from oracle_model.verify.against.run import compare
from oracle_model.verify.campaign import Options
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify

__all__ = [
    "DeployedOracle",
    "OracleMachine",
    "assert_audited",
    "assert_scanned",
    "assert_verified",
    "deployed",
    "scan",
]


def assert_verified(
    target: str | os.PathLike[str],
    *,
    against: str | os.PathLike[str] | None = None,
    steps: int | None = None,
    seed: int | None = None,
    chain: str = "anvil",
    fork_url: str | None = None,
    fork_block: int | None = None,
) -> str:
    """Compare a target file's contract with its model, on a chain that this call starts and stops.

    Returns "bit-exact" or "within tolerance". Raises AssertionError, with the shrunk trace, its
    cause and the seed, if the contract diverges, and OracleModelError if there is no verdict.
    A pass that has a limit gives a warning. With `against`, a target's file or a git revision, it
    is compared with that contract and not with a model.
    """
    __tracebackhide__ = True
    if steps is not None and steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}")
    options = Options(chain=chain, steps=steps, seed=seed)
    if against is not None:
        return _assert_alike(_loaded(target, fork_url, fork_block), os.fspath(against), options)
    result = verify([_loaded(target, fork_url, fork_block)], options)
    if result.interrupted:
        raise KeyboardInterrupt
    text = printable(verification_text(result, verification.provenance_of(result, Provenance())))
    if result.verdict is Verdict.DIVERGES:
        raise AssertionError(text)
    if result.verdict is Verdict.INCONCLUSIVE:
        raise InputError(text)
    for doubt in result.results[0].doubts:
        warnings.warn(doubt.sentence, stacklevel=2)
    return result.verdict.value


def _assert_alike(target: Target, against: str, options: Options) -> str:
    __tracebackhide__ = True
    with current_other(target, against) as other:
        result = compare(target, other, options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.found:
        made = comparison.provenance_of(result, Provenance())
        raise AssertionError(printable(comparison.comparison_text(result, made)))
    for doubt in result.doubts:
        warnings.warn(doubt, stacklevel=2)
    return result.verdict.value


def assert_audited(
    target: str | os.PathLike[str], *, fork_url: str | None = None, fork_block: int | None = None
) -> dict[str, str]:
    """Probe a target file's contract, on a chain that this call starts and stops.

    Returns each probe's status by its name. Raises AssertionError, with the steps of each hazard
    that the target does not waive, and OracleModelError if there is no verdict, as when a probe is
    untested.
    """
    __tracebackhide__ = True
    result = audit(_loaded(target, fork_url, fork_block))
    text = printable(audit_text(result, provenance_of(result, Provenance())))
    if result.findings:
        raise AssertionError(text)
    if result.untested:
        raise InputError(text)
    return {probe.name: probe.status.value for probe in result.probes}


def scan(
    project: str | os.PathLike[str] = ".",
    *,
    out: str | os.PathLike[str] = "findings",
    only: Sequence[str | os.PathLike[str]] = (),
    time_limit: int = DEFAULT_SECONDS,
    fork_url: str | None = None,
    fork_block: int | None = None,
) -> dict[str, Any]:
    """Find and audit a project's oracles, and return the command's JSON.

    Targets and hazards are written into `out`. The added `status` is the command's exit status.
    The rest are as the command's flags, with `time_limit` in seconds.
    """
    fork = fork_of(fork_url, fork_block)
    found = _scanned(project, out, only, time_limit, fork)
    return scan_json(found, found.provenance(None, fork)) | {"status": found.status()}


def assert_scanned(
    project: str | os.PathLike[str] = ".",
    *,
    out: str | os.PathLike[str] = "findings",
    only: Sequence[str | os.PathLike[str]] = (),
    time_limit: int = DEFAULT_SECONDS,
    fork_url: str | None = None,
    fork_block: int | None = None,
) -> None:
    """As `scan`, but raises AssertionError for a hazard, and OracleModelError for no verdict."""
    __tracebackhide__ = True
    fork = fork_of(fork_url, fork_block)
    found = _scanned(project, out, only, time_limit, fork)
    if status := found.status():
        text = printable(scan_text(found, found.provenance(None, fork)))
        raise (
            AssertionError(text)
            if status == 1
            else InputError(f"{found.unreached[0].text}\n\n{text}")
        )


def _loaded(path: str | os.PathLike[str], fork_url: str | None, block: int | None) -> Target:
    return with_current_world(on_fork(load_target(Path(path)), fork_url, block))


def _scanned(
    project: str | os.PathLike[str],
    out: str | os.PathLike[str],
    only: Sequence[str | os.PathLike[str]],
    seconds: int,
    fork: Fork | None,
) -> Scan:
    paths = [Path(only)] if isinstance(only, str) else [Path(each) for each in only]
    found = scan_project(
        Path(project), Path(out), TimeLimit(seconds), only=paths, fork=fork, most_workers=1
    )
    if found.interrupted:
        raise KeyboardInterrupt
    return found
