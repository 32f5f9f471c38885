"""Running a draft for some steps, with many reads at once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from oracle_model.behaviour.baseline import BLOCK, DAY, HOUR, Baseline
from oracle_model.behaviour.failed_inputs import Failure
from oracle_model.behaviour.following import scaled
from oracle_model.calls.arguments import checked
from oracle_model.calls.functions import ORACLE, Call, value_place
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import InnerCall, Outcome
from oracle_model.drafting.draft import Draft, DraftCall, Subject, plain
from oracle_model.errors import InputError
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.inputs import FEED, input_ids
from oracle_model.targets.loader import target_of
from oracle_model.targets.target import SIGNER_ID, Target
from oracle_model.traces.runner import InputNotSet, run_trace
from oracle_model.traces.steps import Step, Trace, usual_step

GAPS = (HOUR, DAY, 600, BLOCK)
"""The paces to try, until one gives a value."""
_SETTLING_STEPS, _FAILED_STEPS = 120, 3


class SteadySteps(NamedTuple):
    """Several steps at the same prices. The reads are made at the last of them."""

    steps: int
    gap: int
    factors: Mapping[int, Fraction] = {}
    """By an input's position, the factor by which its usual price is multiplied."""
    failed: Mapping[int, Failure] = {}

    def step_for(self, target: Target) -> Step:
        step = usual_step(target, self.gap)
        step = step.changed(quotes=scaled(step.quotes, self.factors))
        for position, failure in self.failed.items():
            step = step.with_quote(position, **failure)
        return step


@dataclass(frozen=True, kw_only=True)
class Trial:
    deployment: Deployment
    failure: tuple[str, Outcome] | None
    """The label and outcome of the first set-up step that failed, if any."""
    updates: list[Outcome]
    reads: list[list[Outcome]]
    """For each stretch, how each read ended."""
    values: list[list[int | None]]
    """For each read, its value after each stretch, if that is above 0."""
    questions: list[bytes]
    """The calldata of each read."""
    calls: list[InnerCall]
    """The calls between contracts. They are recorded only if the trial was mined."""

    @property
    def target(self) -> Target:
        return self.deployment.target


@dataclass(frozen=True)
class Trials:
    chain: Anvil
    subject: Subject
    _baselines: dict[str, Baseline] = field(default_factory=dict)

    def target(self, draft: Draft, read: DraftCall) -> Target:
        subject = self.subject
        return target_of(draft.description(subject, read), subject.folder, draft.codes(subject))

    def run(
        self,
        draft: Draft,
        reads: Sequence[DraftCall],
        stretches: Sequence[SteadySteps],
        *,
        mined: bool = False,
    ) -> Trial:
        """Run the draft on a fresh instance. Raises InputError if it is not a valid target."""
        target = self.target(draft, reads[0])
        others, steps, ends = tuple(_calls(target, reads[1:])), [], []
        for stretch in stretches:
            step = stretch.step_for(target)
            steps += [*[step] * (stretch.steps - 1), step.changed(other_reads=others)]
            ends.append(len(steps) - 1)
        try:
            run = run_trace(self.chain, Trace(target, tuple(steps)), mined=mined)
        except InputNotSet as error:
            raise InputError(str(error)) from None

        outcomes = [[run.seen.reads[end], *run.seen.other_reads.get(end, ())] for end in ends]
        places = [value_place(read.function, read.index) for read in reads]
        return Trial(
            deployment=run.deployment,
            failure=run.seen.setup_failure,
            updates=run.seen.calls if target.updates else [],
            reads=outcomes,
            values=[
                [_positive(place.value_in(stretch[number])) for stretch in outcomes]
                for number, place in enumerate(places)
            ],
            questions=[
                run.deployment.message(read, 1, run.deployment.start)[1]
                for read in (target.read, *others)
            ],
            calls=run.result.inner_calls,
        )

    def baseline(self, draft: Draft, failed: Mapping[int, Failure] | None = None) -> Baseline:
        """The draft at its usual prices until it gives a value, and then with these failures."""
        assert draft.read is not None
        key = repr((draft.description(self.subject, draft.read), failed or {}))
        if key not in self._baselines:
            self._baselines[key] = self._settled(self.target(draft, draft.read), failed or {})
        return self._baselines[key]

    def _settled(self, target: Target, failed: Mapping[int, Failure]) -> Baseline:
        count = _SETTLING_STEPS if target.updates else 2
        for gap in GAPS if target.updates else GAPS[:1]:
            last = SteadySteps(_FAILED_STEPS, gap, failed=failed).step_for(target)
            steps = (*[usual_step(target, gap)] * count, *[last] * _FAILED_STEPS)
            baseline = Baseline(chain=self.chain, target=target, settling=steps, is_draft=True)
            try:
                if _positive(baseline.then().values[count - 1]):
                    break
            except InputNotSet as error:
                raise InputError(str(error)) from None
        return baseline


def _calls(target: Target, reads: Sequence[DraftCall]) -> Iterator[Call]:
    ids = [*input_ids(target.description.inputs or ()), "sender", SIGNER_ID, ORACLE]
    ids += [contract.id for contract in target.contracts]
    if all(source.id != FEED for source in target.inputs):
        ids.remove(FEED)
    for read in reads:
        args = checked(read.function, plain(read.args), ids, "a read")
        yield Call(function=read.function, args=args)


def _positive(value: int | None) -> int | None:
    return value if value and value > 0 else None
