"""For each oracle: the limits at which no attack that is found pays, and what its lag costs."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, partial
from typing import TypeVar

from oracle_model.filters.fixed_point import WAD
from oracle_model.simulate.attacks.search import Search
from oracle_model.simulate.exact.outcomes import Outcome, compare
from oracle_model.simulate.exact.world import play
from oracle_model.simulate.scenarios.markets import with_market
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Market, Scenario, Shock, Walk

CRASH, CRASH_SECONDS = -0.4, 1_200
"""The fall in which the cost of lag is measured, if the scenario's own price never moves."""
PERIODS = (*range(1, 51), *range(55, 101, 5), *range(110, 301, 10), *range(350, 1_001, 50))
_MOST_MONEY = 10**15
_CAPS = tuple(Decimal(n).scaleb(power) for power in range(-3, 14) for n in range(10, 100))
"""Every amount of two significant digits."""


@dataclass(frozen=True, kw_only=True)
class Advice:
    """The limits for one oracle. Each is enough alone, and None means that no value is enough."""

    spec: OracleSpec
    margin: float
    """The best attack's cost over its gain, with the market unchanged."""
    borrow_cap: float | None
    """Infinite if none is needed."""
    consecutive_borrow_cap: float | None
    """The same, if the attacker has blocks in a row."""
    loan_to_value: Decimal | None
    threshold: Decimal | None
    period: int | None
    lag: Outcome
    """The oracle's outcome with no attack, at the recommended period or else at its own."""

    @property
    def lag_cost(self) -> int:
        return self.lag.losses.bad_debt + self.lag.losses.wrongful_loss


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    scenario: Scenario
    search: Search
    wanted_margin: float
    advice: tuple[Advice, ...]
    own_prices: bool
    """Whether the cost of lag was measured on the scenario's own prices, and not in `CRASH`."""

    @cached_property
    def consecutive_cap_of_choice(self) -> float | None:
        """The borrow cap that the chosen oracle and period need against consecutive blocks."""
        choice = self.choice
        if choice is None:
            return None
        spec = choice.spec.with_period(choice.period) if choice.period else choice.spec
        return _Limits(self.search, spec, self.wanted_margin).borrow_cap(consecutive=True)

    @property
    def choice(self) -> Advice | None:
        """The recommended oracle.

        Of those that a period alone makes safe, it is the one whose lag costs least. If there is
        none, it is the one that allows the largest borrow cap.
        """
        enough = [each for each in self.advice if each.period is not None]
        if enough:
            return min(
                enough, key=lambda each: (each.lag_cost // WAD, each.period or 0, -each.margin)
            )
        capped = [each for each in self.advice if each.borrow_cap]
        return max(capped, key=lambda each: (each.borrow_cap or 0, -each.lag_cost), default=None)


def recommend(
    scenario: Scenario, margin: float, progress: Callable[[str], None] = lambda _: None
) -> Recommendation:
    """`margin` is how many times its gain the best attack must cost."""
    search, falling = Search(scenario), _falling(scenario)
    history, advice = play(falling or replace(scenario, attack=None)), []
    for spec in scenario.oracles:
        progress(f"finding the limits of {spec.label}")
        limits = _Limits(search, spec, margin)
        ratio, period = limits.loan_to_value(), limits.period()
        terms = ratio and with_market(scenario, {"loan_to_value": ratio}).inputs["market"]
        cap = limits.borrow_cap(search.assumes_consecutive)
        advice.append(
            Advice(
                spec=spec,
                margin=search.margin(spec, scenario.market, search.assumes_consecutive),
                borrow_cap=cap,
                consecutive_borrow_cap=cap
                if search.assumes_consecutive
                else limits.borrow_cap(True),
                loan_to_value=ratio,
                threshold=terms["liquidation_threshold"] if terms else None,
                period=period,
                lag=compare(history, [spec.with_period(period) if period else spec])[0],
            )
        )
    return Recommendation(
        scenario=scenario,
        search=search,
        wanted_margin=margin,
        advice=tuple(advice),
        own_prices=falling is None,
    )


def _falling(scenario: Scenario) -> Scenario | None:
    """The scenario with `CRASH` in place of its still price. None if its own price moves."""
    walk = scenario.outside
    if not isinstance(walk, Walk) or walk.random or walk.shocks:
        return None
    over = max(CRASH_SECONDS // scenario.interval, 1)
    crash = replace(walk, samples=4 * over + 60, shocks=(Shock(2, CRASH, over),))
    return replace(scenario, outside=crash, attack=None)


Value = TypeVar("Value")
Trials = Sequence[tuple[OracleSpec, Market]]


@dataclass(frozen=True)
class _Limits:
    search: Search
    spec: OracleSpec
    margin: float

    def borrow_cap(self, consecutive: bool) -> float | None:
        """The largest cap that is safe both with the present loans and with no loans at all."""

        def trials(cap: Decimal) -> Trials:
            unlimited = {"borrow_cap": cap, "funds": _MOST_MONEY}
            changes = (unlimited | {"book": 0}, unlimited)
            return [(self.spec, with_market(self.search.calm, each).market) for each in changes]

        cap = self._first_enough(_CAPS[::-1], trials, consecutive)
        return None if cap is None else math.inf if cap == _CAPS[-1] else float(cap)

    def loan_to_value(self) -> Decimal | None:
        terms = self.search.calm.inputs["market"]
        highest = int(100 - terms["liquidation_threshold"] + terms["loan_to_value"])

        def trials(ratio: Decimal) -> Trials:
            return [(self.spec, with_market(self.search.calm, {"loan_to_value": ratio}).market)]

        ratios = [Decimal(each) for each in range(min(highest, 99), 0, -1)]
        return self._first_enough(ratios, trials, self.search.assumes_consecutive)

    def period(self) -> int | None:
        """The shortest safe period. An oracle with no period, such as spot, is tried as it is."""
        spec = self.spec
        periods = [each for each in PERIODS if each >= spec.model.shortest_period]
        if not spec.model.has_period:
            periods = [spec.period]

        def trials(period: int) -> Trials:
            return [(spec.with_period(period), self.search.calm.market)]

        return self._first_enough(periods, trials, self.search.assumes_consecutive)

    def _first_enough(
        self, values: Sequence[Value], trials: Callable[[Value], Trials], consecutive: bool
    ) -> Value | None:
        """The first of `values`, which go from least safe to safest, that reaches the margin.

        The quick estimate finds where the full search should start.
        """

        def is_enough(find: Callable[[OracleSpec, Market, bool], float], place: int) -> bool:
            return all(find(*each, consecutive) >= self.margin for each in trials(values[place]))

        near = _first(partial(is_enough, self.search.rough_margin), range(len(values)))
        place = _first(partial(is_enough, self.search.margin), range(near, len(values)))
        return values[place] if place < len(values) else None


def _first(is_enough: Callable[[int], bool], places: range) -> int:
    """The first index at which `is_enough` holds, or `places.stop`, by an exponential search."""
    stride = 1
    while places and not is_enough(places[:stride][-1]):
        places, stride = range(places[:stride].stop, places.stop), 2 * stride
    return places.start + bisect_left(places[:stride][:-1], True, key=is_enough)
