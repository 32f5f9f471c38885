"""Playing a scenario's blocks exactly: the pool, and the attacker's trades.

The lending market does not trade with the pool, so one history of the pool serves every oracle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from oracle_model.filters.oracles.base import Timing
from oracle_model.pools.exact import State, Swap
from oracle_model.simulate.scenarios.scenario import Scenario
from oracle_model.simulate.scenarios.timeline import Tick, outside_prices, timeline


class Moment(NamedTuple):
    """What happened in one block."""

    tick: Tick
    outside: int
    arbitrage: Swap | None
    push: Swap | None
    spot: int
    average: int
    """What the two feeds say when the oracles are updated and read."""
    unwind: Swap | None
    state: State
    """Of the pool, when the block ends."""
    balances: tuple[int, int]
    """The change in the attacker's base and quote by then."""


@dataclass(frozen=True)
class History:
    scenario: Scenario
    first_state: State
    first_feeds: dict[str, int]
    moments: list[Moment]
    cost: int
    """What the attacker's trades lost, each valued at the outside price of its block."""
    capital: int
    """The most that the attacker had paid in and not yet got back."""

    @property
    def timing(self) -> Timing:
        return Timing(self.scenario.interval, self.scenario.interval, self.scenario.max_age)

    @property
    def attack_span(self) -> tuple[int, int] | None:
        times = [m.tick.time for m in self.moments if m.tick.push or m.tick.unwind]
        return (times[0], times[-1]) if times else None


def play(
    scenario: Scenario, ticks: Sequence[Tick] | None = None, prices: Sequence[int] | None = None
) -> History:
    ticks, prices = ticks or timeline(scenario), prices or outside_prices(scenario)
    pool = scenario.pool.exact()
    first_state, floor = pool.state, scenario.floor
    feeds = {"spot": max(pool.spot, floor), "average": max(pool.average, floor)}
    moments = []
    base = quote = cost = capital = 0
    then = -scenario.interval
    found: tuple[int, int] | None = None  # the pool's price and the outside one before the attack
    for tick in ticks:
        outside = prices[tick.row]
        pool.wait(tick.time - then)
        then, spot = tick.time, pool.spot
        arbitrage = push = unwind = None
        if tick.arbitrage and spot != outside:
            arbitrage = pool.trade_to(
                spot + (outside - spot) * int(tick.arbitrage * 2**53) // 2**53
            )
        if tick.push:
            found = found or (pool.spot, outside)
            push = pool.trade_to(outside * Fraction(tick.push))
        if tick.sample:
            pool.checkpoint()
        spot, average = max(pool.spot, floor), max(pool.average, floor)
        if tick.unwind and found:
            unwind, found = pool.trade_to(outside * found[0] // found[1]), None
        for swap in filter(None, (push, unwind)):
            base += swap.taken if swap.buy else -swap.paid
            quote += -swap.paid if swap.buy else swap.taken
            paid, taken = swap.worths(outside)
            if swap is push:
                capital = max(capital, cost + paid)
            cost += paid - taken
        state = pool.state, (base, quote)
        moments.append(Moment(tick, outside, arbitrage, push, spot, average, unwind, *state))
    return History(scenario, first_state, feeds, moments, cost, capital)
