"""The loosest value of one parameter at which an oracle still has the wanted margin."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import TypeVar

from oracle_model.simulate.attacks.search import Search
from oracle_model.simulate.scenarios.markets import with_market
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Market, Scenario

PERIODS = (*range(1, 51), *range(55, 101, 5), *range(110, 301, 10), *range(350, 1_001, 50))
MOST_MONEY = 10**15
_CAPS = tuple(Decimal(n).scaleb(power) for power in range(-3, 14) for n in range(10, 100))
"""Every amount of two significant digits."""

Value = TypeVar("Value")
Cases = Sequence[tuple[OracleSpec, Market]]


def with_room_for_bonus(scenario: Scenario) -> Scenario:
    """The scenario, with both its limits lowered if its threshold leaves no room for the bonus."""
    market = scenario.inputs["market"]
    if market["liquidation_threshold"] * (100 + market["bonus"]) < 100 * 100:
        return scenario
    threshold = _highest_threshold(scenario)
    ratio = market["loan_to_value"] - (market["liquidation_threshold"] - threshold)
    changes = {"loan_to_value": max(ratio, Decimal(1)), "liquidation_threshold": threshold}
    return with_market(scenario, changes)


def _highest_threshold(scenario: Scenario) -> Decimal:
    """The highest whole percent at which the collateral still covers the debt and the bonus."""
    return Decimal(math.ceil(100 / (1 + scenario.market.bonus)) - 1)


def markets_under(scenario: Scenario, cap: Decimal) -> list[Market]:
    """The market under a cap: with all of it free, with the present loans, and with all of it lent.

    Whatever else the market may come to lies between these.
    """
    capped: dict[str, object] = {"borrow_cap": cap, "funds": MOST_MONEY}
    ways = (capped | {"book": 0}, capped, capped | {"book": MOST_MONEY})
    return [with_market(scenario, each).market for each in ways]


@dataclass(frozen=True)
class Limits:
    """A limit holds by the bound. For an oracle that has none, it holds against what is found."""

    search: Search
    scenario: Scenario
    spec: OracleSpec
    margin: float

    def borrow_cap(self, consecutive: bool) -> float | None:
        """The largest cap that holds. Infinite if any does, and None if none does."""

        def cases(cap: Decimal) -> Cases:
            return [(self.spec, each) for each in markets_under(self.scenario, cap)]

        cap = self._first_enough(_CAPS[::-1], cases, consecutive)
        return None if cap is None else math.inf if cap == _CAPS[-1] else float(cap)

    def loan_to_value(self) -> Decimal | None:
        """The highest that holds, while the threshold keeps its distance and room for the bonus."""
        market = self.scenario.inputs["market"]
        distance = market["liquidation_threshold"] - market["loan_to_value"]

        def cases(ratio: Decimal) -> Cases:
            return [(self.spec, with_market(self.scenario, {"loan_to_value": ratio}).market)]

        highest = math.floor(_highest_threshold(self.scenario) - distance)
        ratios = [Decimal(each) for each in range(highest, 0, -1)]
        return self._first_enough(ratios, cases, self._consecutive)

    def period(self) -> int | None:
        """The shortest that holds. An oracle with no period, such as spot, is tried as it is."""
        spec = self.spec
        periods = [each for each in PERIODS if each >= spec.model.shortest_period]
        if not spec.model.has_period:
            periods = [spec.period]

        def cases(period: int) -> Cases:
            return [(spec.with_period(period), self.scenario.market)]

        return self._first_enough(periods, cases, self._consecutive)

    @property
    def _consecutive(self) -> bool:
        return self.search.assumed.times > 0

    def _first_enough(
        self, values: Sequence[Value], cases: Callable[[Value], Cases], consecutive: bool
    ) -> Value | None:
        """The first of `values`, which go from least safe to safest, that reaches the margin."""
        search = self.search

        def is_enough(find: Callable[[OracleSpec, Market, bool], float | None], place: int) -> bool:
            margins = (find(*each, consecutive) for each in cases(values[place]))
            return all(each is not None and each >= self.margin and each > 1 for each in margins)

        if search.at_least(self.spec, self.scenario.market, consecutive) is not None:
            place = _first(partial(is_enough, search.at_least), range(len(values)))
        else:  # the quick estimate finds where the full search should start
            near = _first(partial(is_enough, search.rough_margin), range(len(values)))
            searched = partial(is_enough, lambda *case: search.exposure(*case).margin)
            place = _first(searched, range(near, len(values)))
        return values[place] if place < len(values) else None


def _first(is_enough: Callable[[int], bool], places: range) -> int:
    """The first index at which `is_enough` holds, or `places.stop`, by an exponential search."""
    stride = 1
    while places and not is_enough(places[:stride][-1]):
        places, stride = range(places[:stride].stop, places.stop), 2 * stride
    return places.start + bisect_left(places[:stride][:-1], True, key=is_enough)
