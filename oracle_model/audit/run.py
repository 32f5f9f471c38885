"""Running every probe on a target."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from oracle_model.audit.evidence import require_called
from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import Probe, ProbeResult, ProbeStatus, untested
from oracle_model.errors import ChainLost, InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.tables import shown, suggest
from oracle_model.targets.assumptions import assumptions
from oracle_model.traces.baseline import Baseline, Experiment
from oracle_model.traces.runner import run_trace, same_behaviour


@dataclass(frozen=True)
class Audit:
    name: str
    results: dict[str, ProbeResult]
    assumes: list[str]

    def count(self, status: ProbeStatus) -> int:
        return sum(result.status is status for result in self.results.values())


def audit(
    baseline: Baseline, progress: Callable[[str], None] = lambda _: None, only: str | None = None
) -> Audit:
    """Run every probe, or `only` the one of that name."""
    target = baseline.target
    waivers = target.check.waivers
    for name in waivers:
        _require_probe(name, "waive in [check]")
    if only is not None:
        _require_probe(only, "the saved hazard")
    results, assumes = {}, [*assumptions(target), *_of_the_start(baseline)]
    for name, probe in PROBES.items():
        if only not in (None, name):
            continue
        progress(f"probing: {name}")
        result = _result_of(probe, baseline, is_waived=name in waivers)
        if result is None:
            continue
        assumes += result.assumes
        if name in waivers:
            summary = f"{waivers[name]} ({result.status}: {result.summary})"
            result = ProbeResult(ProbeStatus.WAIVED, summary, figures=result.figures)
        results[name] = result
    return Audit(target.name, results, list(dict.fromkeys(assumes)))


def _require_probe(name: str, where: str) -> None:
    if name not in PROBES:
        raise InputError(f"{where} has the unknown probe {shown(name)}; {suggest(name, PROBES)}")


def _of_the_start(baseline: Baseline) -> list[str]:
    target = baseline.target
    return [
        f"{source.id} is near {format_fixed(quote.answer, source.decimals)}, since it does not "
        "follow the usual price; min_price and max_price state the real range"
        for position, (source, quote) in enumerate(zip(target.inputs, baseline.quotes, strict=True))
        if position in target.moving and quote != target.usual_quotes[position]
    ]


def _result_of(probe: Probe, baseline: Baseline, *, is_waived: bool) -> ProbeResult | None:
    """Run one probe. An error makes its result untested, so that the other probes still run."""
    try:
        result = probe.check(baseline)
        if result and result.run and not is_waived:
            _require_real_feeds_replaced(baseline, result)
            return _confirmed(result, result.run)
    except ChainLost:
        raise
    except InputError as error:
        return untested(str(error))
    except Exception as error:
        return untested(f"the probe failed with {type(error).__name__}: {error}")
    return result


def _require_real_feeds_replaced(baseline: Baseline, result: ProbeResult) -> None:
    """Raise NoEvidence if a hazard on a fork is a refusal, and a mocked feed is never called.

    A mistyped address leaves the real feed in place. That goes stale as the probe waits, which
    would look like a hazard.
    """
    assert result.run is not None
    if result.run.values[result.length - 1] is None and baseline.chain.is_fork:
        for position, source in enumerate(baseline.target.inputs):
            if source.address and source.traits.has_price:
                require_called(baseline, position)


def _confirmed(result: ProbeResult, run: Experiment) -> ProbeResult:
    """The hazard with its run shortened, or untested if mined transactions do not reproduce it."""
    chain, run = run.baseline.chain, _shortened(run, result.length)
    length = len(run.trace.steps)
    if chain.simulates:
        mined = run_trace(chain, run.trace, mined=True)
        if not same_behaviour(run.trace.target, mined.seen, run.seen, length):
            return untested(
                f"mined transactions did not confirm a simulation in which {result.summary}"
            )
    return replace(result, run=run, length=length)


def _shortened(run: Experiment, length: int) -> Experiment:
    """The run's first `length` steps, less repeated settling steps that change nothing later."""
    baseline, target, steps = run.baseline, run.trace.target, run.trace.steps[:length]
    repeats = len(list(takewhile(steps[0].__eq__, steps[: len(baseline.settling)])))
    for kept in (2**power for power in range(repeats.bit_length() - 1)):
        short = baseline.run(steps[repeats - kept :], target)
        if (
            _from(short, kept - 1, None) == _from(run, repeats - 1, length)
            and short.values[kept - 1]
        ):
            return short
    return baseline.run(steps, target)


def _from(run: Experiment, start: int, end: int | None) -> list[object]:
    return [run.values[start:end], [ok for ok, _ in run.seen.calls[start:end]]]
