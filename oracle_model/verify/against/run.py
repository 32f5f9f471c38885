"""Comparing a target with another contract, from the two to finished results."""

import math
import secrets
import time
from collections.abc import Callable, Iterator
from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.errors import InputError
from oracle_model.targets.other import Other
from oracle_model.targets.target import Target
from oracle_model.traces.bad_rounds import faults_of
from oracle_model.traces.kit_settings import boundary_settings
from oracle_model.traces.plans import BatchPlan
from oracle_model.traces.runner import most_instances
from oracle_model.traces.steps import Trace
from oracle_model.traces.trial import try_out
from oracle_model.traces.validity import can_be_played
from oracle_model.verify.against.pair import Pair, pair_of
from oracle_model.verify.against.remarks import doubts_on, notes_on
from oracle_model.verify.against.results import Comparison
from oracle_model.verify.against.shrinking import findings_from
from oracle_model.verify.against.sides import Group, Sides, open_sides
from oracle_model.verify.against.tally import Tally
from oracle_model.verify.batches import Round, drawn_referees
from oracle_model.verify.campaign import Options, first_round, rounds_of
from oracle_model.verify.reach.results import Reach
from oracle_model.verify.recorded import WINDOW, RecordedPrices, steps_of

_FAULTY_TRACES, _FAULTY_STEPS = 1_500, 8
_TRACES_FOR_A_LIMIT, _BATCHES_FOR_A_FAULT = 24, 12
_ROUNDS_WITH_GETTERS, _GROUPS_BETWEEN_GETTERS = 2, 8


def compare(
    target: Target,
    other: Other,
    options: Options,
    *,
    recorded: RecordedPrices | None = None,
    vary: bool = False,
    progress: Callable[[str], None] = lambda _: None,
) -> Comparison:
    """Give both the same steps: those of `recorded` prices, or else generated ones.

    With `vary`, they are two builds of one of the kit's contracts, whose arguments are drawn too.
    """
    began = time.monotonic()
    seed = secrets.randbelow(10**9) if options.seed is None else options.seed
    pair = pair_of(target, other.target, other.name, varies=vary)
    with open_sides(pair, options.chain) as sides:
        notes = [*_tried_out(sides, other, mined=options.mined), *notes_on(pair, other)]
        tally, first = Tally(sides), _first_round(sides, seed)
        groups = _of_prices(pair, recorded) if recorded else _drawn(sides, first, options, began)
        interrupted = False
        reaches: tuple[Reach, ...] = ()
        try:
            tally.play_all(groups, progress)
        except KeyboardInterrupt:
            interrupted = True
        if not interrupted:
            tally.mine_a_sample()
        if not (interrupted or recorded):
            progress("looking for code that did not run")
            reaches = tally.reaches(first)
        progress("shrinking the traces")
        found = findings_from(sides, other, tally.shortest, options.shrink_seconds, notes)
    if not (found or interrupted or tally.counts["values"]):
        raise InputError(f"neither {target.name} nor {other.name} gave any value to compare")
    return Comparison(
        new=target,
        old=other,
        chain=sides.new_chain.name,
        seed=None if recorded else seed,
        counts=tally.counts,
        found=found,
        reaches=() if found else reaches,
        doubts=() if found else tuple(doubts_on(pair, other, reaches, tally.counts)),
        notes=tuple(dict.fromkeys(notes)),
        seconds=time.monotonic() - began,
        interrupted=interrupted,
    )


def replay_difference(
    target: Target, other: Other, read: Callable[[Target], Trace], chain: str
) -> Comparison:
    """Mine a saved trace on the two as they are now. `read` gives it for either contract."""
    began, pair = time.monotonic(), pair_of(target, other.target, other.name)
    with open_sides(pair, chain) as sides:
        notes, trace = list(_tried_out(sides, other, mined=True)), read(pair.leader)
        if not trace.steps or not can_be_played(trace, sides.start):
            raise InputError("the saved steps are outside what the target allows")
        tally = Tally(sides)
        tally.add(sides.play(trace, mined=True))
        found = findings_from(sides, other, tally.shortest, 0, notes)
    tally.counts["mined"] = tally.counts["steps"]
    return Comparison(
        new=target,
        old=other,
        chain=chain,
        seed=None,
        counts=tally.counts,
        found=found,
        seconds=time.monotonic() - began,
    )


def _tried_out(sides: Sides, other: Other, *, mined: bool) -> Iterator[str]:
    pair = sides.pair
    for target in (pair.new, pair.old):
        chain = sides.chain_of(target)
        chain.uses_driver &= not mined
        try:
            plain = replace(target, takes_bad_rounds=False)
            yield from try_out(chain, plain, must_deploy=not pair.varies)
        except InputError as error:
            raise InputError(
                f"{other.name}: {error}" if target is pair.old else str(error)
            ) from None
    if not (sides.new_chain.uses_driver and sides.old_chain.uses_driver):
        sides.new_chain.uses_driver = sides.old_chain.uses_driver = False


def _first_round(sides: Sides, seed: int) -> Round:
    leader, chains = sides.pair.leader, (sides.new_chain, sides.old_chain)
    first = first_round(sides.chain_of(leader), leader, seed, vary=sides.pair.varies)
    instances = map(most_instances, chains, (sides.pair.new, sides.pair.old))
    return replace(first, has_a_model=False, most_instances=min(instances))


def _drawn(sides: Sides, first: Round, options: Options, began: float) -> Iterator[Group]:
    chain = sides.chain_of(first.target)
    if first.vary:
        yield Group([Trace(target, ()) for target in boundary_settings(first.target)])
    yield from _with_each_fault(chain, first)
    for round_ in rounds_of(chain, [first], options, began):
        for number, referees in enumerate(drawn_referees(chain, round_)):
            asks = round_.number < _ROUNDS_WITH_GETTERS or number % _GROUPS_BETWEEN_GETTERS == 0
            yield Group([referee.trace for referee in referees], asks)
            if round_.number and time.monotonic() - began > (options.seconds or math.inf):
                return


def _with_each_fault(chain: Chain, first: Round) -> Iterator[Group]:
    """A few short traces for each, so that none is left to chance."""
    target = first.target
    length = _FAULTY_STEPS + target.sampling.warmup_steps
    faults, count = dict.fromkeys(faults_of(target)), 1
    if chain.simulates:  # enough to meet each limit of age, on both of its sides
        count = min(
            _TRACES_FOR_A_LIMIT * len(target.age_limits), _FAULTY_TRACES // max(len(faults), 1)
        )
        count = max(min(count, _BATCHES_FOR_A_FAULT * first.most_instances), 1)
    for number, fault in enumerate(faults):
        plan = BatchPlan(
            targets=(target,),
            length=_FAULTY_STEPS,
            rhythm="steady",
            bad_rounds=0.3,
            faults=(fault,),
        )
        round_ = replace(first, number=-1 - number, steps=length * count, vary=False)
        for referees in drawn_referees(chain, round_, [plan]):
            yield Group([referee.trace for referee in referees])


def _of_prices(pair: Pair, recorded: RecordedPrices) -> Iterator[Group]:
    steps = steps_of(pair.leader, recorded)
    for place in range(0, len(steps), WINDOW):
        first, *rest = steps[place : place + WINDOW]
        yield Group(
            [Trace(pair.leader, (first.changed(gap=pair.leader.sampling.usual_gap), *rest))]
        )
