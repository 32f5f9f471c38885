"""For each oracle, a set of parameters that is tested together, and the choice among them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from decimal import Decimal

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.advice.limits import (
    MOST_MONEY,
    Limits,
    markets_under,
    with_room_for_bonus,
)
from oracle_model.simulate.attacks.results import Exposure
from oracle_model.simulate.attacks.search import Search
from oracle_model.simulate.contract.search import ContractFindings, ContractSearch
from oracle_model.simulate.exact.outcomes import Outcome, outcome
from oracle_model.simulate.exact.world import History, play
from oracle_model.simulate.scenarios.markets import with_market
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario, Shock, Walk
from oracle_model.targets.target import Target

CRASH, CRASH_SECONDS = -0.4, 1_200
"""The fall in which the cost of lag is measured, if the scenario's own price never moves."""


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """An oracle with its period, and a market's limits, as they were tested together."""

    spec: OracleSpec
    scenario: Scenario
    """With the loan-to-value and the threshold, but not the cap."""
    borrow_cap: float
    """Infinite if none is needed."""
    holds_uncapped: bool
    """Whether the market holds at its present size too."""
    exposure: Exposure
    """In whichever state of the market under the cap is the weakest."""
    lag: Outcome

    @property
    def loan_to_value(self) -> Decimal:
        return Decimal(self.scenario.inputs["market"]["loan_to_value"])

    @property
    def threshold(self) -> Decimal:
        return Decimal(self.scenario.inputs["market"]["liquidation_threshold"])


@dataclass(frozen=True, kw_only=True)
class SingleLimits:
    """Each is enough if all else stays as it is. None means that no value is."""

    borrow_cap: float | None
    consecutive_borrow_cap: float | None
    loan_to_value: Decimal | None
    threshold: Decimal | None
    period: int | None
    lag: Outcome
    """At that period, or else at the oracle's own."""


@dataclass(frozen=True, kw_only=True)
class Advice:
    spec: OracleSpec
    now: Exposure
    """With the oracle and the market unchanged."""
    parameters: Parameters | None
    """None if no cap is enough."""
    single: SingleLimits


@dataclass(frozen=True, kw_only=True)
class Stress:
    """The chosen parameters under one other assumption."""

    words: str
    exposure: Exposure
    borrow_cap: float | None
    """The cap that has the wanted margin there. None if none has, or if the oracle has no bound."""


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    scenario: Scenario
    search: Search
    wanted_margin: float
    advice: tuple[Advice, ...]
    own_prices: bool
    """Whether the cost of lag was measured on the scenario's own prices, and not in `CRASH`."""
    stress: tuple[Stress, ...] = ()

    @property
    def target(self) -> Target | None:
        return self.search.contract.target if isinstance(self.search, ContractSearch) else None

    @property
    def contract(self) -> ContractFindings | None:
        return self.search.findings if isinstance(self.search, ContractSearch) else None

    @property
    def choice(self) -> Parameters | None:
        """Of those with which the market keeps its size, the one whose lag costs least.

        If there is none, it is the one with the largest cap. Those with a bound go first.
        """
        found = [each.parameters for each in self.advice if each.parameters]
        found = [each for each in found if each.exposure.at_least is not None] or found
        if whole := [each for each in found if each.holds_uncapped]:
            return min(whole, key=lambda e: (e.lag.harm // WAD, e.spec.period, -e.borrow_cap))
        return max(found, key=lambda each: (each.borrow_cap, -each.lag.harm), default=None)


def recommend(
    scenario: Scenario, search: Search, margin: float, progress: Callable[[str], None]
) -> Recommendation:
    """`margin` is how many times its gain every attack must cost."""
    falling = _falling(scenario)
    history, advice = play(falling or replace(scenario, attack=None)), []
    for spec in (search.spec,) if isinstance(search, ContractSearch) else scenario.oracles:
        progress(f"finding the limits of {spec.label}")
        limits = Limits(search, scenario, spec, margin)
        single = _single_limits(limits, history)
        advice.append(
            Advice(
                spec=spec,
                now=search.exposure(spec, scenario.market, search.assumed.times > 0),
                parameters=_parameters(limits, single, history),
                single=single,
            )
        )
    return Recommendation(
        scenario=scenario,
        search=search,
        wanted_margin=margin,
        advice=tuple(advice),
        own_prices=falling is None,
    )


def weakest(
    search: Search, scenario: Scenario, spec: OracleSpec, cap: float, consecutive: bool
) -> Exposure:
    """The exposure of the market under a cap, in the state in which it is weakest."""
    markets = markets_under(scenario, _as_key(cap))
    bounds = [search.at_least(spec, each, consecutive) for each in markets]
    if None not in bounds:
        markets = [markets[bounds.index(min(each or 0 for each in bounds))]]
    exposures = (search.exposure(spec, each, consecutive) for each in markets)
    return min(exposures, key=lambda each: each.margin)


def _single_limits(limits: Limits, history: History) -> SingleLimits:
    consecutive = limits.search.assumed.times > 0
    ratio, period, cap = limits.loan_to_value(), limits.period(), limits.borrow_cap(consecutive)
    market = ratio and with_market(limits.scenario, {"loan_to_value": ratio}).inputs["market"]
    spec = limits.spec.with_period(period) if period else limits.spec
    return SingleLimits(
        borrow_cap=cap,
        consecutive_borrow_cap=cap if consecutive else limits.borrow_cap(True),
        loan_to_value=ratio,
        threshold=market["liquidation_threshold"] if market else None,
        period=period,
        lag=_lag(limits.search, spec, history, limits.scenario),
    )


def _parameters(limits: Limits, single: SingleLimits, history: History) -> Parameters | None:
    """The market's own limits, the shortest period that holds at those, and the cap at that."""
    search, scenario = limits.search, with_room_for_bonus(limits.scenario)
    consecutive, period, cap = search.assumed.times > 0, single.period, single.borrow_cap
    if scenario is not limits.scenario:
        period = replace(limits, scenario=scenario).period()
    spec = limits.spec.with_period(period) if period else limits.spec
    if (spec, scenario) != (limits.spec, limits.scenario):
        cap = replace(limits, scenario=scenario, spec=spec).borrow_cap(consecutive)
    if cap is None:
        return None
    return Parameters(
        spec=spec,
        scenario=scenario,
        borrow_cap=cap,
        holds_uncapped=period is not None,
        exposure=weakest(search, scenario, spec, cap, consecutive),
        lag=_lag(search, spec, history, with_market(scenario, {"borrow_cap": _as_key(cap)})),
    )


def _as_key(cap: float) -> Decimal:
    return Decimal(repr(min(cap, MOST_MONEY)))


def _lag(search: Search, spec: OracleSpec, history: History, scenario: Scenario) -> Outcome:
    """The oracle's outcome in the history, with the market of `scenario`."""
    history = replace(history, scenario=replace(history.scenario, market=scenario.market))
    return outcome(spec.label, history, search.readings(spec, history), 0, spec)


def _falling(scenario: Scenario) -> Scenario | None:
    """The scenario with `CRASH` in place of its still price. None if its own price moves."""
    walk = scenario.outside
    if not isinstance(walk, Walk) or walk.random or walk.shocks:
        return None
    over = max(CRASH_SECONDS // scenario.clock, 1)
    crash = replace(walk, samples=4 * over + 60, shocks=(Shock(2, CRASH, over),))
    return replace(scenario, outside=crash, attack=None)
