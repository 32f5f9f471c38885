"""Running a saved failure again."""

import time
from dataclasses import replace
from pathlib import Path

from oracle_model.chain.chains import open_chain
from oracle_model.errors import InputError
from oracle_model.findings.saved import Saved
from oracle_model.traces.runner import start_of
from oracle_model.traces.validity import is_valid
from oracle_model.verify.feeds import USUAL_HEARTBEATS
from oracle_model.verify.finding import with_finding
from oracle_model.verify.investigation import divergence_on
from oracle_model.verify.preflight import preflight
from oracle_model.verify.results import Coverage, Divergence, TargetResult, Verdict, Verification


def replay(saved: Saved, path: Path, chain_name: str | None) -> Verification:
    """Mine a saved trace on the contract as it is now."""
    began = time.monotonic()
    trace, target = saved.trace, saved.trace.target
    with open_chain(chain_name or saved.chain, target.fork, target.genesis) as chain:
        lenient = replace(target.assuming_heartbeat(max(USUAL_HEARTBEATS)), longest_quiet=2**64)
        aged = replace(trace, target=lenient)
        if not is_valid(aged, start_of(chain, target)):
            raise InputError(f"the steps in {path} are outside what the target allows")
        if trace.steps:
            target = preflight(chain, target).target
        found = divergence_on(chain, replace(trace, target=target))
        if isinstance(found, Divergence):
            result = with_finding(chain, TargetResult(target, Verdict.DIVERGES, Coverage(), found))
        else:
            found.counts["mined"] = found.counts["steps"]
            result = TargetResult(target, Verdict.EXACT if found.exact else Verdict.CLOSE, found)
    return Verification(chain.name, None, (result,), time.monotonic() - began)
