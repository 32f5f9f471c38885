"""How well a contract fits each way of reading what its target leaves open."""

from collections.abc import Sequence
from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.chain.gas import OutOfGas
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.target import Target
from oracle_model.traces.plans import BatchPlan
from oracle_model.traces.runner import start_of
from oracle_model.traces.steps import Observation, Step, Trace
from oracle_model.verify.batches import Round, batches
from oracle_model.verify.judging import referee_of

_TRIAL_STEPS = 30


def share_agreed(
    chain: Chain,
    target: Target,
    lead_in: tuple[Step, ...],
    readings: Sequence[Target],
    quiet: float = 0,
) -> list[float]:
    """For each reading, the share of a few traces that passes before the contract leaves it."""
    plans = [
        BatchPlan(
            targets=(target,), length=_TRIAL_STEPS, rhythm=rhythm, moves=("walk",), quiet=quiet
        )
        for rhythm in ("steady", "edges")
    ]
    traces = 8 if chain.simulates else 2
    steps = traces * (_TRIAL_STEPS + target.sampling.warmup_steps)
    trial = Round(target=target, seed=0, number=0, steps=steps, lead_in=lead_in)
    evidence: list[tuple[Trace, Observation]] = []
    for batch in batches(chain, trial, plans):
        try:
            observations = batch.observations(chain.run(batch.program))
        except OutOfGas:  # the run that follows will meet it, and name the step
            return [0] * len(readings)
        evidence += zip((referee.trace for referee in batch.referees), observations, strict=True)

    def agreed(reading: Target, trace: Trace, seen: Observation) -> int:
        referee = referee_of(replace(trace, target=reading), start_of(chain, target))
        judged = referee.judge(seen, {})
        return judged.step if isinstance(judged, Mismatch) else len(trace.steps)

    total = sum(len(trace.steps) for trace, _ in evidence)
    return [sum(agreed(reading, *run) for run in evidence) / total for reading in readings]
