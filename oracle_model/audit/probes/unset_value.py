"""Does it serve zero, or a value that starts from zero, before it is ready?"""

from oracle_model.audit.probes.steady_price import LARGEST_DISCOUNT
from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    hazard,
    not_applicable,
    passed,
    probe,
    untested,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.filters.fixed_point import format_fixed, rescale
from oracle_model.findings.severity import Severity


@probe(
    "unset-value",
    Severity.MEDIUM,
    title="serves a price before it has one",
    sets_prices=False,
    hazard="it serves zero, or a value that starts from zero",
    impact="Just after deployment, everything is valued far too low.",
    advice="Start from the first sample, and refuse to answer before it.",
)
def unset_value(baseline: Baseline) -> ProbeResult:
    target = baseline.target
    if target.address:
        return not_applicable("it is already deployed, so its start cannot be seen")
    initial = target.model.rules.initial if target.model else None
    run = baseline.run([baseline.step(1, update=False), *baseline.settling])
    if isinstance(initial, int) and run.values[0] == rescale(initial, 18, target.value_decimals):
        return passed(f"it starts from {format_fixed(initial)}, as its model says")
    for count, value in enumerate(run.values):
        change = baseline.change(value) or 0
        # A view keeps nothing that could be unset. It may have a discount that shrinks with time.
        is_discount = not target.updates and -LARGEST_DISCOUNT <= change < 0
        if value is not None and abs(change) > 0.01 and not is_discount:
            if target.description.contract.guessed and value and value in target.arguments:
                return untested("it starts from an argument that is made up; give the real one")
            when = f"after {count} update(s) at one price" if count else "before the first update"
            served = format_fixed(value, target.value_decimals)
            return hazard(f"{when} it serves {served}", run, AfterFix(baseline.value), count + 1)
    return passed("it serves nothing but the price, from deployment on")
