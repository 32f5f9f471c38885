"""Running a draft for some steps, with many reads at once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from oracle_model.calls.arguments import checked
from oracle_model.calls.functions import Call, value_place
from oracle_model.chain.anvil import Anvil
from oracle_model.chain.calls import Block, Bundle, InnerCall, Outcome, Program
from oracle_model.chain.gas import OutOfGas
from oracle_model.chain.setup import Setup
from oracle_model.drafting.draft import Draft, DraftCall, Subject, plain
from oracle_model.inputs.base import Quote
from oracle_model.targets.deployment import Deployment
from oracle_model.targets.loader import parse_target
from oracle_model.targets.target import Target
from oracle_model.traces.runner import with_its_name


class SteadySteps(NamedTuple):
    """Several steps at the same prices. The reads are made at the last of them."""

    steps: int
    gap: int
    factors: Mapping[str, Fraction] = {}
    """By input id, the factor by which its usual price is multiplied."""
    spoiled: Mapping[str, Mapping[str, Any]] = {}
    """By input id, the fields of its quote to override, to make the input fail."""


@dataclass(frozen=True, kw_only=True)
class Trial:
    deployment: Deployment
    program: Program
    failure: tuple[str, Outcome] | None
    """The label and outcome of the first set-up step that failed, if any."""
    updates: list[Outcome]
    reads: list[list[Outcome]]
    """For each stretch, how each read ended."""
    values: list[list[int | None]]
    """For each read, its value after each stretch, if that is above 0."""
    calls: list[InnerCall]
    """The calls between contracts. They are recorded only if the trial was mined."""

    @property
    def target(self) -> Target:
        return self.deployment.target


@dataclass(frozen=True)
class Trials:
    chain: Anvil
    subject: Subject

    def target(self, draft: Draft, read: DraftCall) -> Target:
        subject = self.subject
        return parse_target(draft.tables(subject, read), subject.folder, subject.code)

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
        self.chain.load(target.world)
        setup, first = (
            Setup(self.chain, target.past),
            _quotes(target, stretches[0]._replace(spoiled={})),
        )
        deployment = Deployment(target, setup, first, sum(each.steps for each in stretches))
        asked = [
            Call(
                function=e.function,
                args=checked(e.function, plain(e.args), deployment.addresses, "a read"),
            )
            for e in reads
        ]
        blocks: list[Block] = []
        time, count, updates, starts = setup.start, 0, [], []
        for stretch in stretches:
            quotes = _quotes(target, stretch)
            shows = [show(quotes[position]) for position, show in deployment.shows]
            answer = quotes[target.lead].answer
            for left in reversed(range(stretch.steps)):
                time, count = time + stretch.gap, count + len(shows)
                bundles = [Bundle(target.sender, shows)] if shows else []
                for call in target.updates:
                    message = deployment.message(call, answer, time, call.least_drawn)
                    bundles.append(deployment.bundle(call, message, len(blocks)))
                    updates.append(count)
                    count += 1
                if not left:
                    messages = [deployment.message(each, answer, time) for each in asked]
                    bundles.append(Bundle(target.sender, messages))
                    starts.append(count)
                    count += len(messages)
                blocks.append(Block(time, bundles))
        program = setup.program([each for each in blocks if each.bundles], target.block_time)
        try:
            result = self.chain.mine(program) if mined else self.chain.run(program)
        except OutOfGas as error:
            raise with_its_name(error, target) from None
        outcomes = [result.calls[start : start + len(asked)] for start in starts]
        places = [value_place(each.function, each.index) for each in reads]
        return Trial(
            deployment=deployment,
            program=program,
            failure=deployment.first_failure(setup.failures(result.setup)),
            updates=[result.calls[each] for each in updates],
            reads=outcomes,
            values=[
                [_positive(place.value_in(each[number])) for each in outcomes]
                for number, place in enumerate(places)
            ],
            calls=result.inner_calls,
        )


def _positive(value: int | None) -> int | None:
    return value if value and value > 0 else None


def _quotes(target: Target, stretch: SteadySteps) -> list[Quote]:
    quotes = []
    for source, usual in zip(target.inputs, target.usual_quotes, strict=True):
        fields = {"answer": int(usual.answer * stretch.factors.get(source.id, 1))}
        quotes.append(Quote(**{**fields, **stretch.spoiled.get(source.id, {})}))
    return quotes
