"""Checking a claim that a fault needs a high price or a long gap, on fresh traces below it."""

from dataclasses import replace

from oracle_model.chain.base import Chain
from oracle_model.traces.plans import survey
from oracle_model.traces.shrink import Trigger
from oracle_model.traces.steps import Trace
from oracle_model.verify.batches import Round, batches, first_failure


def failure_below(chain: Chain, more: Round, trigger: Trigger) -> Trace | None:
    """A fresh trace that fails though it stays below the trigger's price or gap."""
    target = more.target
    if trigger.answer is not None:
        inputs = list(target.inputs)
        inputs[target.prices.lead] = replace(inputs[target.prices.lead], highest=trigger.answer - 1)
        bounded = replace(target, inputs=tuple(inputs))
    elif trigger.gap is not None:
        bounded = replace(target, check=replace(target.check, max_gap=trigger.gap - 1))
    else:
        return None
    fresh = batches(chain, replace(more, target=bounded, vary=False), survey(bounded))
    failing = first_failure(chain, fresh)
    return failing and replace(failing, target=target)
