"""At the same prices and times, does the depth of its pool change the value?"""

from fractions import Fraction

from oracle_model.audit.results import (
    ANOTHER_VALUE,
    ProbeResult,
    hazard,
    measured,
    not_applicable,
    passed,
    probe,
    value_text,
)
from oracle_model.behaviour.baseline import Baseline, moved
from oracle_model.behaviour.dependence import alone
from oracle_model.behaviour.following import dependence_of
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.findings.locations import Line
from oracle_model.findings.severity import Severity
from oracle_model.pools.input import DEEPENING, DEEPER, PoolInput
from oracle_model.toolchain.abi import selector

_MOVE = Fraction(5, 4)
_SAME_WITHIN = 0.01
_OF_SHARES = (
    selector("totalSupply()"),
    selector("balanceOf(address)"),
    selector("positions(bytes32)"),
)


@probe(
    "liquidity-weight",
    Severity.HIGH,
    title="follows its pool's liquidity",
    line=Line.COMPUTES,
    hazard="more liquidity in its one pool, at the same prices and times, changes the value",
    impact="Anyone can steer the price by adding liquidity, which they then take back at no cost.",
    advice="Weigh each price by the time that it lasted, and by nothing else.",
)
def liquidity_weight(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    pools = [place for place, source in enumerate(target.inputs) if isinstance(source, PoolInput)]
    if len(pools) != 1 or not calls_made(baseline).to_input(pools[0]):
        return None
    (pool,), made = pools, calls_made(baseline)
    if any(call.data.startswith(_OF_SHARES) for call in made.calls):
        return not_applicable("it values shares or holdings, which rest on the liquidity")
    step = baseline.step(baseline.move.gap)
    there = step.changed(quotes=moved(step.quotes, target.market.moved_with(pool), _MOVE))
    later = [there, there, *baseline.until_it_shows()]
    control = baseline.then(there, *later)
    run = baseline.then(there.with_quote(pool, condition=DEEPER), *later)
    for place, (value, right) in enumerate(zip(run.values, control.values, strict=True), 1):
        if value and right and abs(value / right - 1) > _SAME_WITHIN:
            summary = (
                f"with {DEEPENING} times the liquidity it reads {value_text(target, value)} in the "
                f"place of {value_text(target, right)}"
            )
            if reason := _why_it_may_be_meant(baseline, pool):
                return measured(f"{summary}; {reason}")
            return hazard(summary, run, ANOTHER_VALUE, place)
    return passed("more liquidity at the same prices leaves its value as it is")


def _why_it_may_be_meant(baseline: Baseline, pool: int) -> str | None:
    target, dependence = baseline.target, dependence_of(baseline)
    others = (position for position in target.prices.free if position != pool)
    if any(abs(dependence.power(alone(position))) != 1 for position in others):
        return "it may be meant to weigh the pool against its other sources"
    if calls_made(baseline).other_contracts:
        return "it may be meant to weigh the pool against another contract's amounts"
    if any("int" in kind for kind in target.read.function.inputs):
        return "it may be meant as the slippage of the read's amount"
    return None
