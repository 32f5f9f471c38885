"""Before a run: finding the inputs that the contract cross-checks, and so must move together."""

from dataclasses import replace
from fractions import Fraction

from oracle_model.behaviour.baseline import is_in_range, moved
from oracle_model.behaviour.dependence import Dependence
from oracle_model.behaviour.following import scaled
from oracle_model.behaviour.ties import agreeing_ties, starting_quotes, untied, with_ties
from oracle_model.behaviour.tolerance import Tolerance
from oracle_model.chain.base import Chain
from oracle_model.inputs.base import Quote
from oracle_model.inputs.pyth import Pyth
from oracle_model.targets.market import Tie
from oracle_model.targets.target import Target
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Trace, usual_step


def as_one_market(chain: Chain, target: Target, notes: list[str]) -> Target:
    """The target, adjusted so that its inputs pass the contract's cross-checks between them.

    Each adjustment is explained in `notes`.
    """
    if target.prices.are_observed:
        return target
    tied = _with_agreeing_inputs(chain, target)
    for tie in tied.market.ties[len(target.market.ties) :]:
        ids = " and ".join(target.inputs[each].id for each in (tie.powers[0][0], tie.position))
        notes.append(
            f"{target.name} refuses when {ids} differ, so they moved together. Give both one pair "
            "to state that."
        )
    target = tied
    for position, source in enumerate(target.inputs):
        if isinstance(source, Pyth) and not target.description.input_states(source.id, "average"):
            plain = target.with_input(position, average=0)
            if _refuses_after_a_jump(chain, target) and not _refuses_after_a_jump(chain, plain):
                target = plain
                notes.append(
                    f"{target.name} refuses a price that is far from Pyth's average, so that "
                    "average was the price itself. Set average to try another."
                )
    has_pool = any(each.traits.keeps_running_total for each in target.inputs)
    if target.market.ties and has_pool and _refuses_after_a_jump(chain, target):
        target = replace(target, lags_its_market=True)
        notes.append(
            f"{target.name} refuses after a jump until its pool's average has caught up, so within "
            "each trace the price moved by less than 0.25%."
        )
    return target


def _with_agreeing_inputs(chain: Chain, target: Target) -> Target:
    """The target, with ties between the inputs that the contract refuses to see differ.

    Inputs are tied only if the model's price stays in proportion when they move together.
    """
    free = untied(target)
    if not any(_keeps_the_price(target, [Tie(b, ((a, 1),))]) for a in free for b in free if a != b):
        return target
    starts = (each for each in starting_quotes(target) if _value_at(chain, target, each))
    quotes = next(starts, None)
    if quotes is None:
        return target
    dependence = Dependence[int](
        lambda factors: _value_at(chain, target, scaled(quotes, factors)), Tolerance.of(target)
    )
    ties = agreeing_ties(target, quotes, dependence)
    return with_ties(target, ties) if _keeps_the_price(target, ties) else target


def _keeps_the_price(target: Target, ties: list[Tie]) -> bool:
    """Whether doubling each group of tied inputs doubles or halves the model's price.

    That holds for their mean or minimum, but not for their product or ratio.
    """
    for leader in {tie.powers[0][0] for tie in ties}:
        group = [leader, *(tie.position for tie in ties if tie.powers[0][0] == leader)]
        quotes = [Quote(10**source.decimals) for source in target.inputs]
        higher = moved(quotes, tuple((each, 1) for each in group), Fraction(2))
        before, after = (max(target.prices.price_of(each), 1) for each in (quotes, higher))
        if not any(abs(after / before / each - 1) < 1e-3 for each in (2, 0.5)):
            return False
    return True


def _value_at(chain: Chain, target: Target, *states: tuple[Quote, ...]) -> int | None:
    """The last read after a warm-up on the first of `states`, and one step on each of the rest."""
    step = usual_step(target, target.sampling.steady_gap)
    warm = [step.changed(quotes=states[0])] * (target.sampling.warmup_steps + 2)
    later = [step.changed(quotes=each, gap=target.sampling.usual_gap) for each in states[1:]]
    return run_trace(chain, Trace(target, (*warm, *later))).last


def _refuses_after_a_jump(chain: Chain, target: Target) -> bool:
    usual = target.prices.usual_quotes
    jumped = moved(usual, target.market.moved_with(target.prices.lead), Fraction(1, 2))
    if not is_in_range(target, jumped):
        jumped = moved(usual, target.market.moved_with(target.prices.lead), Fraction(9, 10))
    is_refused = _value_at(chain, target, usual, jumped) is None
    return is_refused and _value_at(chain, target, jumped) is not None
