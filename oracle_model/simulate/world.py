"""Playing a scenario's blocks exactly: the pool, the attacker's trades, and each oracle's readings.

The lending market does not trade with the pool, so one history of the pool serves every oracle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from oracle_model.filters.fixed_point import MAX_PRICE, WAD
from oracle_model.filters.oracle import Reverted, Timing
from oracle_model.simulate.oracles import OracleSpec, Timed, settled_oracle
from oracle_model.simulate.pool import Pool, Swap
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
    reserves: tuple[int, int]
    balances: tuple[int, int]
    """The pool's base and quote, and the change in the attacker's, when the block ends."""


@dataclass(frozen=True)
class History:
    scenario: Scenario
    first_reserves: tuple[int, int]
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
    pool, floor = Pool(scenario.reserve, prices[0], scenario.fee), scenario.floor
    reserves = pool.base, pool.quote
    feeds = {"spot": max(pool.spot, floor), "average": max(pool.average, floor)}
    multiple = round((1 + scenario.attack.push) * 10**12) if scenario.attack else 0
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
            push = pool.trade_to(outside * multiple // 10**12)
        if tick.sample:
            pool.checkpoint()
        spot, average = max(pool.spot, floor), max(pool.average, floor)
        if tick.unwind and found:
            unwind, found = pool.trade_to(outside * found[0] // found[1]), None
        for swap in filter(None, (push, unwind)):
            base += swap.taken if swap.buy else -swap.paid
            quote += -swap.paid if swap.buy else swap.taken
            paid = swap.paid if swap.buy else swap.paid * outside // WAD
            if swap is push:
                capital = max(capital, cost + paid)
            cost += paid - (swap.taken * outside // WAD if swap.buy else swap.taken)
        state = (pool.base, pool.quote), (base, quote)
        moments.append(Moment(tick, outside, arbitrage, push, spot, average, unwind, *state))
    return History(scenario, reserves, feeds, moments, cost, capital)


def readings(spec: OracleSpec, history: History, moments: Sequence[Moment]) -> list[int | None]:
    """What the oracle answers in each of these blocks, which must include every sample."""
    averaged = spec.feed == "average"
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
