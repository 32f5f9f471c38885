"""Checks before a run: that the target deploys, what its file leaves open, and its lead-in."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from oracle_model.behaviour.inner_calls import never_called
from oracle_model.chain.base import Chain
from oracle_model.durations import duration_text
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import rescale
from oracle_model.filters.oracles.base import Reverted
from oracle_model.targets.kit import gap_without_outage
from oracle_model.targets.target import Target
from oracle_model.targets.whole import WholeContract
from oracle_model.traces.runner import run_trace
from oracle_model.traces.steps import Step, Trace, step_at, usual_step, with_price
from oracle_model.traces.trial import try_out
from oracle_model.verify.feeds import with_heartbeats, with_quiet_feeds
from oracle_model.verify.one_market import as_one_market
from oracle_model.verify.readings import share_agreed

MAX_LEAD_IN = 20_000


@dataclass(frozen=True)
class Ready:
    target: Target
    """The target, with the settings that its file leaves open filled in by trial."""
    lead_in: tuple[Step, ...]
    """The steps that each trace must start with."""
    notes: list[str]


def preflight(chain: Chain, target: Target) -> Ready:
    if target.model_label is None:
        raise InputError("verify needs a [model] table in the target; audit works without one")
    if isinstance(target, WholeContract):
        _require_valid_settings(target)
        # If its constructor reverts all the same, that is a finding.
        return Ready(target, (), try_out(chain, target, must_deploy=False))
    if target.takes_no_price or not target.prices.moving:
        raise InputError(
            f"no price can reach {target.name}: no input moves. Remove steady from one, or have a "
            'stub return "$price"'
        )
    notes = try_out(chain, target)
    _require_inputs_called(chain, target)
    target = as_one_market(chain, target, notes)
    if target.description.check.max_gap is None and (gap := gap_without_outage(target)):
        target = replace(target, check=replace(target.check, max_gap=gap))
        notes.append(
            f"{target.name} starts anew after an outage, so no gap was over "
            f"{duration_text(gap)}. To check outages too, give [model] the key oracle in the "
            "place of filter."
        )
    lead_in: tuple[Step, ...] = ()
    if target.sampling.has_unknown_past:
        lead_in = _lead_in(chain, target)
        notes.append(
            f"The past of a deployed contract is unknown, so each trace first held the price for "
            f"{len(lead_in)} sample(s). Its first samples and warm-up were not checked."
        )
    chosen = _best_reading(chain, target, lead_in)
    if chosen.sampling.fills_in != target.sampling.fills_in:
        notes.append(
            f"{target.name} fills in each multiple of its interval from the input's history. "
            "Set history in [model] to demand that, or to forbid it."
        )
    elif chosen.seeded != target.seeded:
        when = "at deployment" if chosen.seeded else "at its first update"
        notes.append(f"{target.name} takes its first sample {when}. Set seeded to demand one way.")
    chosen = with_heartbeats(chain, chosen, lead_in, notes)
    return Ready(with_quiet_feeds(chain, chosen, lead_in, notes), lead_in, notes)


def _require_inputs_called(chain: Chain, target: Target) -> None:
    """Raise InputError if the contract never calls an input that the model's price depends on.

    At a mistyped address, the model would follow prices that the contract never sees.
    """
    counted = target.formula.ids if target.formula else [target.inputs[target.prices.lead].id]
    for id_ in never_called(chain, target):
        if id_ in counted:
            raise InputError(f"{target.name} never calls the input {id_}; check its address")


def _require_valid_settings(target: WholeContract) -> None:
    try:
        target.construct()
    except Reverted as revert:
        name, *values = revert.args
        reason = f"{name}({', '.join(map(str, values))})"
        raise InputError(f"the constructor of {target.name} must revert: {reason}") from None


def _readings(target: Target) -> Iterator[Target]:
    """Each valid interpretation of what the target file leaves open, the likeliest first.

    They differ in when the first sample is taken, and in whether the input's history is sampled.
    """
    model = target.model
    assert model is not None
    seedings = [target.seeded]
    if target.seeded_is_open and not target.sampling.has_unknown_past:
        seedings.append(not target.seeded)
    rules = [model.rules]
    if model.rules.calendar and not (model.integrates and target.updates):
        if not target.sampling.sees_history and model.rules.history is None:
            rules.append(replace(model.rules, history=True))
        if model.rules.history is not False:
            rules.append(replace(model.rules, history=True, includes_multiple=True))
    for each in rules:
        # A contract that reads the input's history finds a price there when it is deployed.
        is_open = each.history and target.description.contract.seeded is None
        for seeded in (True, False) if is_open else seedings:
            yield replace(target, seeded=seeded, model=replace(model, rules=each))


def _best_reading(chain: Chain, target: Target, lead_in: tuple[Step, ...]) -> Target:
    """The one of `_readings` that matches the contract for the most steps of a few traces."""
    readings = list(_readings(target))
    if len(readings) == 1:
        return target
    agreed = share_agreed(chain, target, lead_in, readings)
    return readings[agreed.index(max(agreed))]


def _lead_in(chain: Chain, target: Target) -> tuple[Step, ...]:
    """Steps that hold one price until the contract's unknown past no longer affects the model."""
    model, gap = target.model, target.sampling.usual_gap
    assert model is not None
    if target.prices.are_observed:
        raise InputError("a deployed pool's price cannot be held still; verify its source instead")
    if model.never_above_price and model.rules.max_move is None and target.formula is None:
        lowest = with_price(
            target,
            usual_step(target),
            target.prices.lead,
            target.prices.answers[target.prices.lead].low,
        )
        return lowest, lowest
    if model.period_in_seconds:
        gap = target.sampling.clock.nearest_valid(max(gap, 2 * model.period))
    count = model.samples_to_forget(gap)
    if count is None:
        raise InputError("an average over all time cannot be checked on a deployed contract")
    if count > MAX_LEAD_IN:
        raise InputError(
            f"{model.label} needs {count:,} samples to forget its past, and the limit for a "
            f"deployed contract is {MAX_LEAD_IN:,}; verify its source instead"
        )
    # Hold the price at the contract's current value, which leaves it the least to converge.
    look = Trace(target, (usual_step(target).changed(call=None, drawn=()),))
    value = run_trace(chain, look).last or 0
    step = step_at(target, rescale(value, target.value_decimals, 18), gap)
    if not target.prices.allows(step.quotes, gap):
        step = usual_step(target, gap)
    return (step,) * count
