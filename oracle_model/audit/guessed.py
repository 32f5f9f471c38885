"""What cannot be judged, because it rests on an answer or an argument that was made up."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, product
from typing import Any

from oracle_model.audit.results import ProbeResult
from oracle_model.behaviour.baseline import HOUR, Baseline, NoEvidence
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.calls.arguments import with_leaves
from oracle_model.errors import InputError
from oracle_model.inputs.stub import Stub
from oracle_model.targets.target import Target

_OTHER_NUMBERS = (HOUR, 100, 1)
_MOST_NUMBERS = 6


def unknown_contracts(baseline: Baseline) -> list[str]:
    """The ids of the guessed inputs from which the contract gets a number."""
    unknown = [
        position
        for position, source in enumerate(baseline.target.inputs)
        if source.guessed
        and (source.gives_numbers if isinstance(source, Stub) else source.traits.has_price)
    ]
    inputs = baseline.target.inputs
    return [
        inputs[position].id
        for position in unknown
        if inputs[position].traits.has_price or calls_made(baseline).to_input(position)
    ]


def require_real_answers(hazard: ProbeResult) -> None:
    """Raise NoEvidence if the hazard needs something that the real system may never have."""
    run = hazard.run
    assert run is not None
    target = run.trace.target
    for position, source in enumerate(target.inputs):
        quotes = (step.quotes[position] for step in run.trace.steps)
        is_made_up = source.guessed and isinstance(source, Stub) and source.traits.has_price
        if is_made_up and any(quote.answer <= 0 or quote.condition for quote in quotes):
            raise NoEvidence(
                f"{hazard.summary}, but {source.id} is made up, "
                "and the real one may never answer so"
            )
    if not target.description.contract.guessed or not run.last or not hazard.after_fix.may_refuse:
        return
    for old, new, other in _with_other_numbers(target):
        try:
            settled = run.baseline.run(run.baseline.settling, other).last
            values = run.baseline.run(run.trace.steps, other).values if settled else [1]
        except InputError:  # the number does not fit there
            continue
        if values[-1] is None and _serves_a_sound_move(run.baseline, other):
            raise NoEvidence(
                f"{hazard.summary}, but not with {new} for the made-up argument {old}; "
                "give the real one"
            )


def _serves_a_sound_move(baseline: Baseline, target: Target) -> bool:
    """A limit that refuses every move would hide any hazard, and is no real setting."""
    if not baseline.move.powers:
        return True
    moved = baseline.lasting(baseline.step(baseline.move.gap, baseline.move.factor))
    return baseline.run([*baseline.settling, *moved], target).last is not None


def _with_other_numbers(target: Target) -> Iterator[tuple[int, int, Target]]:
    """The target with one number among the arguments of its set-up and its read changed."""
    numbers = dict.fromkeys(value for value in target.arguments if type(value) is int)
    for old, new in product(islice(numbers, _MOST_NUMBERS), _OTHER_NUMBERS):
        if old != new:
            yield old, new, _replaced(target, old, new)


def _replaced(target: Target, old: int, new: int) -> Target:
    def changed(call: Any) -> Any:
        args = with_leaves(
            call.args, lambda value: new if type(value) is int and value == old else value
        )
        return replace(call, args=args)

    contracts = (
        replace(changed(contract), setup=tuple(map(changed, contract.setup)))
        for contract in target.contracts
    )
    return replace(
        target,
        contracts=tuple(contracts),
        setup=tuple(map(changed, target.setup)),
        read=changed(target.read),
    )
