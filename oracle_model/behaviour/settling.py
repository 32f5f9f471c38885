"""Finding a target's baseline: prices at which it is steady, and a move that it follows."""

from dataclasses import replace

from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.following import dependence_of
from oracle_model.behaviour.moves import with_first_move
from oracle_model.behaviour.observed_pool import settled_pool
from oracle_model.behaviour.sampling import find_interval
from oracle_model.behaviour.steadiness import SETTLING_STEPS, steady
from oracle_model.behaviour.ties import agreeing_ties, backup_ties, starting_quotes, with_ties
from oracle_model.chain.base import Chain
from oracle_model.chain.gas import MOST_EXHAUSTED
from oracle_model.inputs.pyth import Pyth
from oracle_model.targets.target import Target


def settle(chain: Chain, target: Target, most_steps: int = SETTLING_STEPS[-1]) -> Baseline:
    """Bring the target to a steady value, and find its interval and a price move that it follows.

    The baseline's target also has the ties that were found between inputs that state no pair.
    """
    for position, source in enumerate(target.inputs):
        # Make Pyth's average equal its price. Otherwise a bad price from a probe would linger in
        # the average after the price has recovered.
        if isinstance(source, Pyth) and not target.description.input_states(source.id, "average"):
            target = target.with_input(position, average=0)
    if target.prices.are_observed:
        return settled_pool(chain, target, most_steps)
    blank = Baseline(chain=chain, target=target, settling=())
    baseline = _with_found_ties(steady(blank, starting_quotes(target), most_steps))
    if _keeps_nothing(target):
        # A read that never ends is told from a refusal only if it recurs.
        steps = max(len(baseline.shortest_settling) + 1, MOST_EXHAUSTED)
        baseline = replace(baseline, settling=baseline.settling[:steps], steady_reads=2)
    interval = target.interval or 0
    if target.interval is None and target.updates:
        baseline = with_first_move(baseline, baseline.settling[0].gap)
        interval = find_interval(baseline) if baseline.move.powers else 0
    baseline = replace(baseline, interval=interval)
    return with_first_move(baseline, baseline.gap)


def _keeps_nothing(target: Target) -> bool:
    """Whether neither it nor an input has a past, so that further steady steps only take time."""
    has_a_total = any(source.traits.keeps_running_total for source in target.inputs)
    return not (target.updates or target.read.function.writes or has_a_total)


def _with_found_ties(baseline: Baseline) -> Baseline:
    target = baseline.target
    if len(target.prices.moving) < 2:
        return baseline
    ties = agreeing_ties(target, baseline.quotes, dependence_of(baseline), outvoted=True)
    target = with_ties(target, ties)
    target = with_ties(target, backup_ties(replace(baseline, target=target) if ties else baseline))
    if target is baseline.target:
        return baseline
    tied = replace(
        baseline,
        target=target,
        settling=tuple(baseline.settled_on(target.prices.aligned(baseline.quotes))),
    )
    return tied if tied.then().is_steady else baseline
