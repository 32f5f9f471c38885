"""A step, a trace of steps, and what the contract did on them."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple, Self

import msgspec

from oracle_model.calls.arguments import AddressOf, Number, PythUpdate, SignaturePart, Time
from oracle_model.calls.functions import Call
from oracle_model.chain.calls import Outcome
from oracle_model.filters.fixed_point import rescale
from oracle_model.inputs.base import Quote
from oracle_model.targets.target import Target

NO_CALL: Outcome = (True, b"")
"""The outcome of a step's call when it has none."""


class Step(msgspec.Struct, frozen=True, gc=False):
    """Wait, set the inputs, make a call, and read."""

    gap: int
    """Seconds since the step before. With 0, the two share a block."""
    quotes: tuple[Quote, ...]
    """One for each of the target's inputs."""
    call: Call | None
    """An update, an action or a stranger's call."""
    drawn: tuple[int, ...] = ()
    """A value for each of the call's ranges."""
    other_reads: tuple[Call, ...] = ()
    """To make after the target's own, while it is not yet known which read gives the price."""

    @property
    def updates(self) -> bool:
        return self.call is not None and self.call.samples

    def changed(self, **fields: object) -> Self:
        return msgspec.structs.replace(self, **fields)

    def with_quote(self, position: int, **fields: object) -> Self:
        """The step with some fields of one input's quote changed."""
        quotes = list(self.quotes)
        quotes[position] = msgspec.structs.replace(quotes[position], **fields)
        return self.changed(quotes=tuple(quotes))


def usual_step(target: Target, gap: int | None = None) -> Step:
    """An update, if the target has one, at the usual prices and by default when it is due."""
    call = target.updates[0] if target.updates else None
    drawn = call.least_drawn if call else ()
    return Step(
        target.sampling.usual_gap if gap is None else gap, target.prices.usual_quotes, call, drawn
    )


def step_at(target: Target, price: int, gap: int) -> Step:
    """The usual step, with the lead input moved so that the model takes this WAD price."""
    step = usual_step(target, gap)
    if target.formula:
        return step.changed(quotes=target.prices.quotes_for(price, step.quotes, target.prices.lead))
    return with_price(target, step, target.prices.lead, rescale(price, 18, target.prices.decimals))


def with_price(target: Target, step: Step, position: int, answer: int) -> Step:
    """The step with one input's answer changed, and with it those of the inputs that follow."""
    moved = step.with_quote(position, answer=answer)
    return (
        moved.changed(quotes=target.prices.aligned(moved.quotes)) if target.market.ties else moved
    )


def call_text(target: Target, step: Step, time: int = 0) -> str:
    """A step's call with its arguments, as one would write it."""
    call = step.call
    assert call is not None
    if call.words:
        return call.words
    values = iter(call.values(step.quotes[target.prices.lead].answer, time, step.drawn))

    def text(argument: object) -> str:
        if isinstance(argument, tuple):
            return f"[{', '.join(map(text, argument))}]"
        if isinstance(argument, AddressOf):
            return f"${argument.id}"
        if isinstance(argument, SignaturePart):
            return argument.name
        if isinstance(argument, PythUpdate):
            return f"${argument.id}.update"
        if isinstance(argument, Number):
            value = next(values)
            if isinstance(argument, Time) and not time:
                return f"$time{argument.offset:+}" if argument.offset else "$time"
            return str(value)
        if isinstance(argument, bytes):
            if target.world and (name := target.world.name_of(argument)):
                return name
            return f"0x{argument[:20].hex()}..." if len(argument) > 32 else f"0x{argument.hex()}"
        return json.dumps(argument)

    words = f"{call.function.name}({', '.join(map(text, call.args))})"
    return f"{words} with {call.value:,} wei" if call.value else words


@dataclass(frozen=True)
class Trace:
    """Steps on a fresh instance of a target."""

    target: Target
    steps: tuple[Step, ...]
    lead_in: int = 0
    """How many first steps are not compared. They bring the contract to a known state."""
    opening: tuple[Quote, ...] | None = None
    """What the inputs showed at deployment, if that is not what they show at the first step."""
    delay: int = 0
    """By how many seconds the deployment is later than usual."""

    @property
    def opening_quotes(self) -> tuple[Quote, ...]:
        if self.opening:
            return self.opening
        if not self.steps:
            return tuple(Quote(max(each.traits.showable.start, 1)) for each in self.target.inputs)
        return tuple(Quote(each.answer) for each in self.steps[0].quotes)

    @property
    def compared(self) -> tuple[Step, ...]:
        return self.steps[self.lead_in :]

    def times(self, start: int) -> list[int]:
        """The time of each step, if the deployment is at `start`."""
        return list(accumulate((step.gap for step in self.steps), initial=start))[1:]

    def with_compared(self, steps: Sequence[Step]) -> Self:
        return replace(self, steps=(*self.steps[: self.lead_in], *steps))

    def cut(self, length: int) -> Self:
        """The first `length` steps. One is always kept, since the deployment uses its prices."""
        steps = self.steps[: max(length, 1)]
        return replace(self, steps=steps, lead_in=min(self.lead_in, len(steps)))


class Observation(NamedTuple):
    """What the contract did on a trace."""

    setup_failure: tuple[str, Outcome] | None
    calls: list[Outcome]
    reads: list[Outcome]
    closing: list[Outcome]
    """The outcomes of the calls that were made after the last step."""
    logs: list[tuple[int, str]]
    watched: list[list[Outcome]]
    """For the observed inputs: what they showed before the first step, and after each."""
    other_reads: Mapping[int, list[Outcome]] = {}
    """By the index of each step that has any."""
