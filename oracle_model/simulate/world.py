"""Playing a scenario's blocks exactly: the pool, the attacker's trades, and each oracle's readings.

The lending market does not trade with the pool, so one history of the pool serves every oracle.
"""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from math import isqrt
from typing import NamedTuple

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.filters.oracle import Reverted, Timing
from oracle_model.simulate.oracles import OracleSpec, Timed, settled_oracle
from oracle_model.simulate.pools.concentrated import ConcentratedPool
from oracle_model.simulate.pools.pair import Pair, Swap
from oracle_model.simulate.pools.ticks import root_at, tick_at, within_range
from oracle_model.simulate.scenario import Scenario
from oracle_model.simulate.timeline import Tick, outside_prices, timeline

EPOCH = 2_000_000_000
"""The clock that the oracles see at a scenario's time 0."""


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
    state: tuple[int, int]
    """When the block ends: a pair's base and quote, or a V3 pool's sqrtPriceX96 and tick."""
    balances: tuple[int, int]
    """The change in the attacker's base and quote by then."""


@dataclass(frozen=True)
class History:
    scenario: Scenario
    first_state: tuple[int, int]
    first_feeds: dict[str, int]
    moments: list[Moment]
    cost: int
    """What the attacker's trades lost, each valued at the outside price of its block."""
    capital: int
    """The most that the attacker had paid in and not yet got back."""

    @property
    def timing(self) -> Timing:
        return Timing(self.scenario.interval, self.scenario.interval, self.scenario.max_age)

    def price_in(self, state: tuple[int, int]) -> int:
        if self.scenario.liquidity:
            return self.scenario.tokens.price_at(state[0])
        return state[1] * WAD // state[0]

    def tick_in(self, state: tuple[int, int]) -> int:
        """For a pair, the tick that a V3 pool would have at its price."""
        if self.scenario.liquidity:
            return state[1]
        return tick_at(within_range(isqrt((state[1] << 192) // state[0])))

    @property
    def attack_span(self) -> tuple[int, int] | None:
        times = [m.tick.time for m in self.moments if m.tick.push or m.tick.unwind]
        return (times[0], times[-1]) if times else None


def play(
    scenario: Scenario, ticks: Sequence[Tick] | None = None, prices: Sequence[int] | None = None
) -> History:
    ticks, prices = ticks or timeline(scenario), prices or outside_prices(scenario)
    pool: Pair | ConcentratedPool
    if scenario.liquidity:
        pool = ConcentratedPool(scenario.liquidity, scenario.fee)
    else:
        pool = Pair(scenario.reserve, prices[0], scenario.fee)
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


def readings(spec: OracleSpec, history: History, moments: Sequence[Moment]) -> list[int | None]:
    """What the oracle answers in each of these blocks, which must include every sample."""
    averaged = spec.feed == "average"
    if spec.reads_ticks:
        return _mean_tick_prices(spec, history, moments)
    if spec.name == "spot":  # it needs no keeper
        feeds = (each.average if averaged else each.spot for each in moments)
        return [price if 0 < price <= MAX_PRICE else None for price in feeds]
    oracle = settled_oracle(spec, history.first_feeds[spec.feed], history.timing, EPOCH)
    timed = oracle.filter if isinstance(oracle.filter, Timed) else None
    values: list[int | None] = []
    for moment in moments:
        now, price = EPOCH + moment.tick.time, moment.average if averaged else moment.spot
        if moment.tick.sample and 0 < price <= MAX_PRICE:
            if timed:
                timed.now = now
            oracle.update(now, price, now)
        try:
            values.append(oracle.read(now, price, now).value)
        except Reverted:
            values.append(None)
    return values


def _mean_tick_prices(
    spec: OracleSpec, history: History, moments: Sequence[Moment]
) -> list[int | None]:
    """Uniswap V3's own oracle. It needs no keeper, and counts the tick at the end of each block."""
    window, scenario = spec.window(history.scenario.sample_time), history.scenario
    times, ticks, totals = [-window], [history.tick_in(history.first_state)], [0]

    def total_at(time: int) -> int:
        place = bisect_right(times, time) - 1
        return totals[place] + ticks[place] * (time - times[place])

    state = history.first_state
    for moment in history.moments:
        if moment.state != state:
            state = moment.state
            totals.append(total_at(moment.tick.time))
            times.append(moment.tick.time)
            ticks.append(history.tick_in(state))
    means = ((total_at(m.tick.time) - total_at(m.tick.time - window)) // window for m in moments)
    return [max(scenario.tokens.price_at(root_at(each)), scenario.floor) or None for each in means]
