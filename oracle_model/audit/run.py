"""Auditing a target, from its file's content to finished results."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import takewhile

from oracle_model.audit.finding import Probed, probed
from oracle_model.audit.probes.registry import PROBES
from oracle_model.audit.results import Probe, ProbeResult, ProbeStatus, not_applicable, untested
from oracle_model.behaviour.baseline import Baseline, Experiment
from oracle_model.behaviour.evidence import require_called
from oracle_model.behaviour.settling import settle
from oracle_model.chain.chains import open_anvil
from oracle_model.errors import ChainLost, InputError
from oracle_model.filters.fixed_point import format_fixed
from oracle_model.findings.finding import Finding, Unreached, one_for_each_cause
from oracle_model.tables import shown, suggest
from oracle_model.targets.assumptions import assumptions
from oracle_model.targets.target import Target
from oracle_model.traces.runner import run_trace, same_behaviour
from oracle_model.traces.steps import Trace
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import Identity, identify
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.reach.survey import reach_of_traces


@dataclass(frozen=True, kw_only=True)
class Audit:
    target: Target
    probes: tuple[Probed, ...]
    assumes: list[str]
    notes: list[str]
    was_fitted: bool = False
    """Whether the known models were fitted to the contract, as when the target has no [model]."""
    identity: Identity | None = None
    reach: Reach | None = None
    """What ran of the contract's code, if that was asked for."""

    def with_status(self, status: ProbeStatus) -> list[Probed]:
        return [probe for probe in self.probes if probe.status is status]

    @property
    def findings(self) -> list[Finding]:
        """The most severe first."""
        return one_for_each_cause(probe.finding for probe in self.probes if probe.finding)

    @property
    def untested(self) -> list[Unreached]:
        return [
            Unreached(f"{self.target.name}: {probe.name}", probe.summary, self.target.path)
            for probe in self.with_status(ProbeStatus.UNTESTED)
        ]

    def with_findings(self, change: Callable[[Finding], Finding]) -> "Audit":
        probes = tuple(
            replace(probe, finding=change(probe.finding)) if probe.finding else probe
            for probe in self.probes
        )
        return replace(self, probes=probes)


def audit(
    target: Target,
    *,
    only: str | None = None,
    fits_a_model: bool = False,
    marks_source: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Audit:
    """Run every probe, or `only` the one of that name, on a chain of its own.

    With `fits_a_model`, a target that has no model is compared with the known ones.
    """
    for name in target.check.waivers:
        _require_probe(name, "waive in [check]")
    if only is not None:
        _require_probe(only, "the saved hazard")
    with open_anvil(target.fork) as chain:
        notes = try_out(chain, target)
        progress("settling on a steady price")
        baseline = settle(chain, target)
        probes, assumes = [], [*assumptions(baseline.target), *_of_the_start(baseline)]
        for probe in [PROBES[only]] if only else PROBES.values():
            progress(f"probing: {probe.name}")
            reason = target.check.waivers.get(probe.name)
            if result := _result_of(probe, baseline, is_waived=reason is not None):
                assumes += result.assumes
                probes.append(probed(target, probe, _waived(result, reason) if reason else result))
        if only and not probes:
            notes.append(f"The target no longer has what {only} is about.")

        reach = reach_of_traces(chain, _traces_run(baseline)) if marks_source else None
        identity, is_fitted = None, fits_a_model and target.model_label is None
        if is_fitted:
            progress("fitting the known models")
            identity = identify(baseline)
    return Audit(
        target=target,
        probes=tuple(probes),
        assumes=list(dict.fromkeys(assumes)),
        notes=notes,
        was_fitted=is_fitted,
        identity=identity,
        reach=reach,
    )


def _waived(result: ProbeResult, reason: str) -> ProbeResult:
    summary = f"{reason} ({result.status}: {result.summary})"
    return ProbeResult(ProbeStatus.WAIVED, summary, figures=result.figures)


def _traces_run(baseline: Baseline) -> list[Trace]:
    """The settling steps, and then every run on the baseline's own target."""
    traces = (run.trace for run in baseline.runs.values() if run.trace.target is baseline.target)
    return [baseline.then().trace, *traces]


def _require_probe(name: str, where: str) -> None:
    if name not in PROBES:
        raise InputError(f"{where} has the unknown probe {shown(name)}; {suggest(name, PROBES)}")


def _of_the_start(baseline: Baseline) -> list[str]:
    target = baseline.target
    return [
        f"{source.id} is near {format_fixed(quote.answer, source.decimals)}, since it does not "
        "follow the usual price; min_price and max_price state the real range"
        for position, (source, quote) in enumerate(zip(target.inputs, baseline.quotes, strict=True))
        if position in target.prices.moving and quote != target.prices.usual_quotes[position]
    ]


def _result_of(probe: Probe, baseline: Baseline, *, is_waived: bool) -> ProbeResult | None:
    """Run one probe. An error makes its result untested, so that the other probes still run."""
    target = baseline.target
    if probe.input_kind and not any(isinstance(one, probe.input_kind) for one in target.inputs):
        return None
    if probe.sets_prices and target.prices.are_observed:
        return not_applicable("trades set its price, so the probe cannot")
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
