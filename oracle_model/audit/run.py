"""Running every probe on a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import ProbeResult, ProbeStatus
from oracle_model.errors import ChainError, InputError
from oracle_model.tables import shown, suggest
from oracle_model.traces.bench import Bench
from oracle_model.traces.runner import Run, run_trace, same_behaviour


@dataclass(frozen=True)
class Audit:
    name: str
    results: dict[str, ProbeResult]

    def count(self, status: ProbeStatus) -> int:
        return sum(result.status is status for result in self.results.values())


def audit(
    bench: Bench, progress: Callable[[str], None] = lambda _: None, only: str | None = None
) -> Audit:
    """Run every probe, or `only` the one of that name."""
    waivers = bench.target.check.waivers
    for name in waivers:
        _require_probe(name, "waive in [check]")
    if only is not None:
        _require_probe(only, "the saved hazard")
    results = {}
    for name, (probe, severity) in PROBES.items():
        if only not in (None, name):
            continue
        progress(f"probing: {name}")
        result = probe(bench)
        if result is None:
            continue
        if name in waivers:
            summary = f"{waivers[name]} ({result.status}: {result.summary})"
            result = ProbeResult(ProbeStatus.WAIVED, summary, figures=result.figures)
        elif result.status is ProbeStatus.HAZARD:
            result = replace(_confirmed(bench, name, result), severity=severity)
        results[name] = result
    return Audit(bench.target.name, results)


def _require_probe(name: str, where: str) -> None:
    if name not in PROBES:
        raise InputError(f"{where} has the unknown probe {shown(name)}; {suggest(name, PROBES)}")


def _confirmed(bench: Bench, name: str, result: ProbeResult) -> ProbeResult:
    """The hazard with no more settling than it needs, once mined transactions show it too."""
    assert result.run is not None
    run = _shortened(bench, result.run, result.length)
    length = len(run.trace.steps)
    if bench.chain.simulates:
        mined = run_trace(bench.chain, run.trace, mined=True)
        if not same_behaviour(run.trace.target, mined.seen, run.seen, length):
            raise ChainError(f"mined transactions did not confirm what {name} simulated")
    return replace(result, run=run, length=length)


def _shortened(bench: Bench, run: Run, length: int) -> Run:
    """Drop first steps that repeat, while it has still settled and all that follows is the same."""
    steps = run.trace.steps[:length]
    repeats = len(list(takewhile(steps[0].__eq__, steps[: len(bench.settling)])))
    for kept in (2**power for power in range(repeats.bit_length() - 1)):
        short = run_trace(bench.chain, replace(run.trace, steps=steps[repeats - kept :]))
        if (
            _from(short, kept - 1, None) == _from(run, repeats - 1, length)
            and short.values[kept - 1]
        ):
            return short
    return run_trace(bench.chain, run.trace.cut(length))


def _from(run: Run, start: int, end: int | None) -> list[object]:
    return [run.values[start:end], [ok for ok, _ in run.seen.calls[start:end]]]
