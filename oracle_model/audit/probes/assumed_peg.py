"""Does it take two assets as equal, in order to reach the pair that it claims?"""

from fractions import Fraction

from oracle_model.audit.results import (
    AfterFix,
    ProbeResult,
    for_each_input,
    hazard,
    not_applicable,
    passed,
    probe,
    untested,
    value_text,
)
from oracle_model.behaviour.added_inputs import with_added_feed
from oracle_model.behaviour.baseline import HOUR, Baseline, can_show, moved
from oracle_model.behaviour.evidence import require_called
from oracle_model.behaviour.inner_calls import calls_made
from oracle_model.findings.severity import Severity
from oracle_model.inputs.base import Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.pairs import Pair
from oracle_model.toolchain.abi import selector

_OFF_PEG = Fraction(4, 5)
_SLIGHTLY_OFF = (Fraction(99, 100), Fraction(101, 100))
_RATES = range(10**5, 2**128)
"""Numbers that could be a rate or an amount, and are no flag, setting or address."""


@probe(
    "assumed-peg",
    Severity.MEDIUM,
    title="assumes that two assets are pegged",
    sets_prices=False,
    hazard="the inputs do not lead to the claimed `pair` unless two assets are taken as equal",
    impact="When the peg breaks, the cheap asset is borrowed against or redeemed at its old worth.",
    advice="Read a feed for the missing pair too, and multiply or divide by it.",
)
def assumed_peg(baseline: Baseline) -> ProbeResult | None:
    target = baseline.target
    route, pegs = target.market.route, target.market.pegs
    if target.pair is None:
        return None
    if route is None and target.pushed:
        return not_applicable("it is handed its prices, and reads no feed")
    if route is None:
        return untested(f"each input needs its pair, to show whether they lead to {target.pair}")
    if pegs:
        return _with_no_input(baseline, target.pair, pegs[0])
    if target.prices.are_observed:
        return passed(f"its inputs lead to {target.pair}")
    powers = dict(route)
    return for_each_input(target, powers, lambda each: _ignored(baseline, each, powers[each]))


def _with_no_input(baseline: Baseline, claimed: Pair, peg: Pair) -> ProbeResult:
    if source := _source_of_a_rate(baseline):
        return untested(
            f"no input gives {peg}, but {source} may; make that an input with its "
            "pair, or waive this"
        )
    # Of the two assets, the one in the claimed pair loses its peg.
    divides = peg.quote == claimed.quote
    asset, other = (peg.quote, peg.base) if divides else peg
    feed = Chainlink(id="peg", decimals=8, heartbeat=HOUR, steady=10**8)
    added = with_added_feed(baseline, feed, Quote(10**8))
    quotes = moved(added.quotes, ((len(added.quotes) - 1, 1),), _OFF_PEG)
    run = added.then(*added.settled_on(quotes))
    right = int(baseline.value * (1 / _OFF_PEG if divides else _OFF_PEG))
    target = baseline.target
    summary = (
        f"it takes one {asset} for one {other}: with {asset} at {float(_OFF_PEG)} it still reads "
        f"{value_text(target, run.last)}, where {claimed} is {value_text(target, right)}"
    )
    return hazard(summary, run, AfterFix(right))


def _source_of_a_rate(baseline: Baseline) -> str | None:
    """The name of a contract, other than a priced input, that may supply the missing rate."""
    made, target = calls_made(baseline), baseline.target
    priced = {made.deployment.addresses.get(e.id) for e in target.inputs if e.traits.has_price}
    relays = {each.sender for each in made.calls if each.to in priced}
    for call in made.calls:
        is_supply = call.data == selector("totalSupply()")
        is_own = call.to in made.real_contracts and call.to not in priced | relays
        if (is_supply or is_own) and int.from_bytes(call.output[:32]) in _RATES:
            return made.name_of(call.to)
    return None


def _ignored(baseline: Baseline, position: int, power: int) -> ProbeResult:
    """Check that the value reacts to this input, as a contract may take a feed and ignore it."""
    target, source = baseline.target, baseline.target.inputs[position]
    runs = []
    for factor in (_OFF_PEG, *_SLIGHTLY_OFF):
        quotes = moved(baseline.quotes, target.market.moved_with(position), factor)
        if can_show(target, quotes):
            runs.append((factor, baseline.then(*baseline.settled_on(quotes))))
    control = baseline.then(*baseline.settling)
    if not runs or any(run.differs_from(control) for _, run in runs):
        return passed(f"it heeds {source.pair}")
    if source.address:
        require_called(baseline, position)
    factor, run = runs[0]
    right = int(baseline.value * factor**power)
    summary = (
        f"it takes {source.pair} as fixed: with that {float(factor):g} times as "
        "high it still reads "
        f"{value_text(target, run.last)}, where {target.pair} is {value_text(target, right)}"
    )
    return hazard(summary, run, AfterFix(right))
