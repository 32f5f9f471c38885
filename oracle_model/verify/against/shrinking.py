"""From the traces that differ to findings: shrunk, mined, and one for each kind."""

from collections.abc import Sequence
from functools import partial

from oracle_model.chain.gas import OutOfGas
from oracle_model.errors import ChainError
from oracle_model.findings.severity import Severity
from oracle_model.targets.other import Other
from oracle_model.traces.runner import InputNotSet
from oracle_model.traces.shrink import Shrinker
from oracle_model.traces.steps import Trace
from oracle_model.traces.validity import can_be_played
from oracle_model.verify.against.differences import Difference, differences_in
from oracle_model.verify.against.finding import found_in
from oracle_model.verify.against.results import Found
from oracle_model.verify.against.sides import Sides
from oracle_model.verify.investigation import MOST_MINED_STEPS

_MOST_KINDS = 12


def findings_from(
    sides: Sides,
    other: Other,
    shortest: Sequence[tuple[Difference, Trace]],
    seconds: float,
    notes: list[str],
) -> tuple[Found, ...]:
    """Each kind once. Those on sound inputs come first."""
    ordered = sorted(
        shortest, key=lambda pair: (pair[0].fault is not None, pair[0].is_small, len(pair[1].steps))
    )
    if len(ordered) > _MOST_KINDS:
        notes.append(f"{len(ordered) - _MOST_KINDS} more kinds of difference were seen.")
    found: list[Found] = []
    for wanted, trace in ordered[:_MOST_KINDS]:
        if any(known.difference.covers(wanted) for known in found):
            continue
        shrinker = Shrinker(trace, partial(_differs_alike, sides, wanted), seconds)
        shrinker.shrink()
        is_mined = len(shrinker.trace.steps) <= MOST_MINED_STEPS
        played = sides.play(shrinker.trace, mined=is_mined)
        difference = next((one for one in differences_in(played) if one.covers(wanted)), None)
        if difference is None:
            raise ChainError(
                f"{wanted.call} has {wanted.change} in simulation, but not in mined transactions; "
                "run again with --mined"
            )
        how = (
            "Confirmed with mined transactions."
            if is_mined
            else "It was only simulated, since it is so long; replay mines it."
        )
        found = [known for known in found if not difference.covers(known.difference)]
        found.append(found_in(sides, other, played, difference, how))
    return tuple(sorted(found, key=lambda one: list(Severity).index(one.finding.severity)))


def _differs_alike(sides: Sides, wanted: Difference, trace: Trace) -> Trace | None:
    if trace.steps and not can_be_played(trace, sides.start):
        return None
    try:
        played = sides.play(trace)
    except (InputNotSet, OutOfGas):
        return None
    alike = (one for one in differences_in(played) if one.covers(wanted))
    return next((trace.cut(one.step + 1) for one in alike), None)
