"""The kit in a test suite: its two checks, and a target as web3 objects or as a state machine."""

import os
import warnings
from pathlib import Path

from oracle_model.audit.results import ProbeStatus
from oracle_model.audit.run import audit
from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.live.deployed import DeployedOracle, deployed
from oracle_model.live.machine import OracleMachine
from oracle_model.report.audit import AuditReport, audit_text
from oracle_model.report.text import printable
from oracle_model.report.verification import verification_text
from oracle_model.targets.loader import load_target
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out
from oracle_model.verify.campaign import Options, verify
from oracle_model.verify.results import Verdict

__all__ = ["DeployedOracle", "OracleMachine", "assert_audited", "assert_verified", "deployed"]


def assert_verified(
    target: str | os.PathLike[str],
    *,
    steps: int | None = None,
    seed: int | None = None,
    chain: str = "anvil",
    fork_url: str | None = None,
) -> str:
    """Compare a target file's contract with its model, on a chain that this call starts and stops.

    Returns "bit-exact" or "within tolerance". Raises AssertionError, with the shrunk trace, its
    cause and the seed, if the contract diverges, and OracleModelError if there is no verdict.
    A pass that has a limit gives a warning.
    """
    __tracebackhide__ = True
    if steps is not None and steps < 1:
        raise InputError(f"steps must be at least 1, not {steps}")
    options = Options(chain=chain, fork_url=fork_url, steps=steps, seed=seed)
    result = verify([load_target(Path(target))], options)
    if result.interrupted:
        raise KeyboardInterrupt
    if result.verdict is Verdict.DIVERGES:
        raise AssertionError(printable(verification_text(result)))
    if result.verdict is Verdict.INCONCLUSIVE:
        raise InputError(printable(verification_text(result)))
    for doubt in result.results[0].doubts:
        warnings.warn(doubt.sentence, stacklevel=2)
    return result.verdict.value


def assert_audited(
    target: str | os.PathLike[str], *, fork_url: str | None = None
) -> dict[str, str]:
    """Probe a target file's contract, on a chain that this call starts and stops.

    Returns each probe's status by its name. Raises AssertionError, with the steps of each hazard
    that the target does not waive, and OracleModelError if there is no verdict, as when a probe is
    untested.
    """
    __tracebackhide__ = True
    loaded = load_target(Path(target))
    with open_chain("anvil", fork_url) as chain:
        notes = try_out(chain, loaded)
        found = audit(settle(chain, loaded))
    text = printable(audit_text(AuditReport(target=loaded, audit=found, notes=notes)))
    if found.count(ProbeStatus.HAZARD):
        raise AssertionError(text)
    if found.count(ProbeStatus.UNTESTED):
        raise InputError(text)
    return {name: result.status.value for name, result in found.results.items()}
