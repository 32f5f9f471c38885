"""Running every probe on a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import ProbeResult, ProbeStatus
from oracle_model.chain.base import Chain
from oracle_model.errors import ChainError, InputError
from oracle_model.tables import shown, suggest
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import run_trace, same_behaviour


@dataclass(frozen=True)
class Audit:
    name: str
    results: dict[str, ProbeResult]

    def count(self, status: ProbeStatus) -> int:
        return sum(result.status is status for result in self.results.values())


def audit(bench: Bench, progress: Callable[[str], None] = lambda _: None) -> Audit:
    waivers = bench.target.check.waivers
    for name in waivers:
        if name not in PROBES:
            hint = suggest(name, PROBES)
            raise InputError(f"waive in [check] has the unknown probe {shown(name)}; {hint}")
    results = {}
    for name, (probe, severity) in PROBES.items():
        progress(f"probing: {name}")
        result = probe(bench)
        if result is None:
            continue
        if name in waivers:
            summary = f"{waivers[name]} ({result.status}: {result.summary})"
            result = ProbeResult(ProbeStatus.WAIVED, summary, figures=result.figures)
        elif result.status is ProbeStatus.HAZARD:
            _confirm(bench.chain, name, result)
            result = replace(result, severity=severity)
        results[name] = result
    return Audit(bench.target.name, results)


def _confirm(chain: Chain, name: str, result: ProbeResult) -> None:
    """A hazard counts only if mined transactions show it too."""
    if result.run is None or not chain.simulates:
        return
    trace = result.run.trace.cut(result.length)
    mined = run_trace(chain, trace, mined=True)
    if not same_behaviour(trace.target, mined.seen, result.run.seen, result.length):
        raise ChainError(f"mined transactions did not confirm what {name} simulated")
