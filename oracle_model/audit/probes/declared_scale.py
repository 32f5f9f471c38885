"""Is the value in the scale that the contract itself declares?"""

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    assuming,
    hazard,
    measured,
    passed,
    probe,
)
from oracle_model.behaviour.baseline import Baseline
from oracle_model.behaviour.declared import declared_decimals
from oracle_model.behaviour.following import measured_decimals
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.inputs.stub import Stub


@probe(
    "declared-scale",
    Severity.HIGH,
    title="gives its price in another scale than it declares",
    line=Line.COMPUTES,
    hazard="the value's scale is not the one that the contract's own getter declares, as "
    "`decimals()` does",
    impact="Whoever trusts the getter misreads every price by a power of ten.",
    advice="Scale the source's answer to the declared decimals.",
)
def declared_scale(baseline: Baseline) -> ProbeResult | None:
    target, declared = baseline.target, dict(declared_decimals(baseline))
    # A handed price has no scale of its own, and steady-price judges the one that is stated.
    if not declared or target.pushed or target.takes_no_price:
        return None
    if target.value_decimals in declared.values() or (own := measured_decimals(baseline)) is None:
        return None
    if own in declared.values():
        return passed(f"its value has the {own} decimals that it declares")
    getter, decimals = next(iter(declared.items()))
    summary = f"its value has {own} decimals, and {getter} declares {decimals}"
    is_made_up = any(isinstance(source, Stub) or source.guessed for source in target.inputs)
    if target.read.args or is_made_up or calls_made(baseline).other_contracts:
        return measured(f"{summary}; an argument or another contract may account for that")
    right = baseline.value * 10**decimals // 10**own
    priced = (source for source in target.inputs if source.traits.has_price)
    return assuming(
        hazard(summary, baseline.then(), AfterFix(right, may_refuse=False)),
        *(f"{source.id} has {source.decimals} decimals" for source in priced),
    )
