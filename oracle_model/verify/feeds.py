"""What a target leaves open about its feeds: how old a round may be, and what a quiet one does."""

from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.durations import duration_text
from oracle_model.findings.mismatch import Mismatch
from oracle_model.targets.prices import oldest_age
from oracle_model.targets.target import Target
from oracle_model.traces.steps import Step, Trace, usual_step, with_price
from oracle_model.verify.judging import run_and_judge
from oracle_model.verify.readings import share_agreed

USUAL_HEARTBEATS = (3_600, 1_200, 300, 60, 10)
_QUIET_IN_A_TRIAL = 0.5


def with_heartbeats(
    chain: Chain, target: Target, lead_in: tuple[Step, ...], notes: list[str]
) -> Target:
    """A feed with no heartbeat gets the longest common one that the contract accepts, or else 1 s.

    It is never 0, since a real feed's round is not always from the current block.
    """
    for position in target.prices.feeds:
        source = target.inputs[position]
        if source.heartbeat is None:
            accepted = (
                age for age in USUAL_HEARTBEATS if _accepts(chain, target, lead_in, position, age)
            )
            seconds = next(accepted, 1)
            target = target.assuming_heartbeat(seconds, position)
            notes.append(
                f"The target gives no heartbeat for {source.id}, so its rounds were up to "
                f"{duration_text(seconds)} old. Set heartbeat to try the real feed's."
            )
    return target


def with_quiet_feeds(
    chain: Chain, target: Target, lead_in: tuple[Step, ...], notes: list[str]
) -> Target:
    """The target with steps that have no new round, and with what its contract does on them."""
    feeds = target.prices.feeds
    if not feeds or target.pushed or target.prices.are_observed:
        return target
    ages = (_longest_quiet(chain, target, lead_in, position) for position in feeds)
    target = replace(target, longest_quiet=min(ages))
    if target.description.contract.same_round:
        return target
    skipping = replace(target, skips_same_round=True)
    samples, skips = share_agreed(chain, target, lead_in, (target, skipping), _QUIET_IN_A_TRIAL)
    if samples != skips and max(samples, skips) == 1:
        does = "skips" if skips > samples else "samples"
        notes.append(
            f"{target.name} {does} a round that it has sampled before, and was held to that. "
            "Set same_round to demand one way."
        )
    return skipping if skips > samples else target


def _longest_quiet(chain: Chain, target: Target, lead_in: tuple[Step, ...], position: int) -> int:
    """With no stated heartbeat, a round lasts until the next sample if the contract lets it."""
    source, gap = target.inputs[position], target.sampling.steady_gap
    if source.heartbeat:
        return source.heartbeat
    is_too_short = source.assumed_heartbeat < gap and bool(target.updates)
    if is_too_short and _accepts(chain, target, lead_in, position, gap):
        return gap
    return source.assumed_heartbeat


def _accepts(
    chain: Chain, target: Target, lead_in: tuple[Step, ...], position: int, seconds: int
) -> bool:
    """Whether the contract still follows its model when this feed's rounds are so old."""
    assumed = target.assuming_heartbeat(seconds, position)
    gap = target.sampling.clock.nearest_valid(max(seconds + 1, target.sampling.steady_gap))
    usual = usual_step(assumed, gap)
    usual = usual.with_quote(position, age=oldest_age(assumed.inputs[position], gap))
    # The price changes, so that a round which is silently skipped shows.
    mover = target.prices.lead if target.market.follows(position) else position
    answer = target.prices.answers[mover].nearest(usual.quotes[mover].answer * 999 // 1_000)
    moved, warmup = with_price(target, usual, mover, answer), target.sampling.warmup_steps
    steps = (*lead_in, *[usual] * (warmup + 1), *[moved] * (warmup + 3))
    judged = run_and_judge(chain, Trace(assumed, steps, len(lead_in)))
    return not isinstance(judged.outcome, Mismatch)
