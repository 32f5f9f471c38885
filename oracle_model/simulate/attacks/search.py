"""The best attack on an oracle: found in floats, and confirmed on the exact model."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Shape
from oracle_model.simulate.attacks.by_sample import memory_of
from oracle_model.simulate.attacks.curves import CostAssumption
from oracle_model.simulate.attacks.gains import Gains
from oracle_model.simulate.attacks.planner import Planner
from oracle_model.simulate.attacks.plans import (
    Goal,
    Plan,
    best_ratio,
    most_profit,
    score,
)
from oracle_model.simulate.attacks.routes import Attacker
from oracle_model.simulate.exact.oracles import readings
from oracle_model.simulate.exact.outcomes import losses
from oracle_model.simulate.exact.world import History, play
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Attack, Market, Record, Scenario

PRECISION = 0.02
"""The share by which the search may fall short of the best attack."""
_MOST_CONFIRMED_BLOCKS = 60_000
_RUN_LENGTHS = (1, 6, 100)
_DEEPENED = 1.005
"""An attack is planned again if its exact cost is over this multiple of the planned one.

The second plan allows for the fees that deepen a V2 pair.
"""
_AS_PLANNED = 0.998
_NUDGES = ((1, 1.0001**-2), (0.9997, 1), (0.997, 1))
"""Adjustments, as price**power * factor, to try on an attack that gains less than planned.

Rounding to a tick can leave a position just short of liquidation, or take a reading that was meant
to be just above zero below it.
"""
_NEARLY_BEST = 0.9
_CAPITAL_TO_SPARE = (1 - 1e-3, 0.98, 0.9)
"""The shares of the capital to plan with, in turn, until the exact attack fits within it.

A plan understates the capital that it needs, since fees deepen a V2 pair.
"""
_FREE = 1e-10
"""An attack that costs less than this share of the reserve counts as free."""


@dataclass(frozen=True)
class Trial:
    """An attack with its cost, capital and gain, in WAD."""

    attack: Attack
    cost: int
    capital: int
    gain: int
    confirmed: bool = True
    """False if it has too many blocks to be played exactly."""

    @property
    def profit(self) -> int:
        return self.gain - self.cost

    @property
    def margin(self) -> float:
        """Its cost over its gain."""
        return max(self.cost, 0) / self.gain if self.gain else math.inf


@dataclass(frozen=True)
class Exposure:
    best: Trial | None
    """The most profitable attack, if any pays."""
    nearest: Trial | None
    """The attack with the lowest margin, if any gains at all."""
    safe_reserve: float
    """The quote reserve, in WAD, at which attacks stop paying even with unlimited capital.

    It is 0 if nothing can be gained, and infinite if a gain costs nothing.
    """

    @property
    def margin(self) -> float:
        return self.nearest.margin if self.nearest else math.inf

    @property
    def may_pay(self) -> bool:
        """Whether an attack pays, or comes within the search's `PRECISION` of paying."""
        return self.best is not None or self.margin < 1 + PRECISION


@dataclass(frozen=True)
class SearchResult:
    spec: OracleSpec
    alone: Exposure
    """Against an attacker who never has two blocks in a row."""
    consecutive: Exposure
    """Against an attacker who once has `blocks` blocks in a row."""
    blocks: int
    assumes_consecutive: bool
    """Whether the scenario's own attacker has consecutive blocks."""

    @property
    def assumed(self) -> Exposure:
        return self.consecutive if self.assumes_consecutive else self.alone


@dataclass(frozen=True)
class PlayedAttack:
    label: str
    exposure: Exposure
    history: History
    values: list[int | None]
    """What the oracle read in each block."""


class Search:
    """Finds the best attacks on a scenario's oracles.

    It assumes a still outside price and a punctual keeper, whose interval is whole blocks.
    """

    def __init__(self, scenario: Scenario) -> None:
        interval = scenario.interval // scenario.block_time * scenario.block_time
        self.calm = replace(
            scenario, late=0, outage=None, floor=0, interval=interval, sample_time=interval
        )
        given = scenario.attack.consecutive_blocks if scenario.attack else 1
        self.blocks, self.assumes_consecutive = max(given, 2), given > 1
        self._capital = math.inf if scenario.capital is None else scenario.capital / WAD
        self._attackers: dict[tuple[float, CostAssumption], Attacker] = {}
        lengths = (1,) if scenario.arbitrage == 1 else _RUN_LENGTHS
        self._cost_assumptions = [CostAssumption(run_length=each) for each in lengths]

    def run(self, spec: OracleSpec) -> SearchResult:
        market = self.calm.market
        found: list[Trial] = []
        exposures = []
        for consecutive in (False, True):
            found += self._own_attack(spec, consecutive)
            for goal in (best_ratio, most_profit):
                if goal is best_ratio or any(each.margin < 1 / _NEARLY_BEST for each in found):
                    found += self.trials(spec, market, goal, consecutive)
            depth = self._safe_reserve(spec, found, consecutive)
            richest = max(found, key=lambda each: each.profit, default=None)
            gaining = [each for each in found if each.gain]
            nearest = min(gaining, key=lambda each: each.margin, default=None)
            exposures.append(
                Exposure(
                    richest if richest and richest.gain and richest.profit > 0 else None,
                    nearest,
                    depth,
                )
            )
        return SearchResult(spec, exposures[0], exposures[1], self.blocks, self.assumes_consecutive)

    def rough_margin(self, spec: OracleSpec, market: Market, consecutive: bool) -> float:
        """A quick estimate of `margin`, with no evolution or exact play. It may be too high."""
        plans = (
            self._best_plan(spec, market, best_ratio, each, self._capital, assumption, quick=True)
            for each, assumption in product({False, consecutive}, self._cost_assumptions)
        )
        return min(
            (each.cost / each.gain for each in plans if each and each.gain), default=math.inf
        )

    def margin(self, spec: OracleSpec, market: Market, consecutive: bool) -> float:
        found = [
            t for each in {False, consecutive} for t in self.trials(spec, market, best_ratio, each)
        ]
        return min((each.margin for each in found), default=math.inf)

    def trials(
        self, spec: OracleSpec, market: Market, goal: Goal, consecutive: bool
    ) -> list[Trial]:
        """The best attacks within the capital, with the consecutive blocks or without them."""
        found = []
        for share in _CAPITAL_TO_SPARE:
            trials = self._confirmed(spec, market, goal, consecutive, self._capital * share)
            found += [each for each in trials if each.capital <= self._capital * WAD]
            if not trials or trials[0].capital <= self._capital * WAD:
                break
        return found

    def with_attack(self, spec: OracleSpec, attack: Attack) -> Scenario:
        """The calm scenario with this attack, long enough to show all its effect on the oracle."""
        calm = self.calm
        unit = calm.block_time if attack.unit == "blocks" else calm.interval
        end = attack.length * unit
        if attack.moves:
            end = attack.moves[-1].at + attack.moves[-1].blocks * calm.block_time
        tail = 0
        if spec.model.overshoots or (spec.shape is Shape.OTHER and not spec.reads_ticks):
            # The oracle's extreme reading can come after the attack has ended.
            tail = memory_of(self._attacker(math.inf, CostAssumption()).response(spec))
        times = range(0, (attack.at + tail + 3) * calm.interval + end, calm.interval)
        return replace(
            calm, outside=Record(tuple(times), (calm.outside.start,) * len(times)), attack=attack
        )

    def played(self, result: SearchResult) -> PlayedAttack | None:
        """Play the best attack, or else the one nearest to paying, after one calm sample."""
        spec, trial = result.spec, result.assumed.best or result.assumed.nearest
        if trial is None or not trial.confirmed:
            return None
        history = play(self.with_attack(spec, replace(trial.attack, at=1)))
        values = readings(spec, history, history.moments)
        return PlayedAttack(spec.label, result.assumed, history, values)

    def _own_attack(self, spec: OracleSpec, consecutive: bool) -> Iterator[Trial]:
        attack = self.calm.attack
        if attack and (attack.consecutive_blocks > 1) == consecutive:
            trial = self._played(spec, self.calm.market, replace(attack, at=0))
            if trial.capital <= self._capital * WAD:
                yield trial

    def _safe_reserve(self, spec: OracleSpec, found: Sequence[Trial], consecutive: bool) -> float:
        """The reserve at which the margin is 1. Cost scales with it, and gain does not."""
        if self._capital < math.inf:
            unlimited = (
                self._confirmed(spec, self.calm.market, best_ratio, e, math.inf)
                for e in {False, consecutive}
            )
            found = [*found, *(trial for each in unlimited for trial in each)]
        nearest = min((each for each in found if each.gain), key=lambda e: e.margin, default=None)
        if nearest is None:
            return 0
        return (
            math.inf
            if nearest.cost < _FREE * self.calm.pool.reserve
            else self.calm.pool.reserve / nearest.margin
        )

    def _confirmed(
        self, spec: OracleSpec, market: Market, goal: Goal, consecutive: bool, capital: float
    ) -> list[Trial]:
        """The best plan under each cost assumption, played exactly. The best trial comes first."""
        trials, plans = [], []
        for assumption in self._cost_assumptions:
            plan = self._best_plan(spec, market, goal, consecutive, capital, assumption)
            if plan is None:
                continue
            plans.append(plan)
            trials.append(self._trial(spec, market, plan))
            if (
                self.calm.pool.depth.keeps_fees
                and trials[-1].cost > _DEEPENED * plan.cost * WAD > 0
            ):
                # Rounded to a power of four, so that other oracles can reuse the cached curves.
                later_cost = 4 ** round(math.log(plan.cost / 2, 4))
                again = replace(assumption, later_cost=later_cost)
                if plan := self._best_plan(spec, market, goal, consecutive, capital, again):
                    trials.append(self._trial(spec, market, plan))
        if not consecutive and (capital < math.inf or self.calm.arbitrage < 1):
            assumption, gains = self._cost_assumptions[-1], Gains(market, self.calm.outside.start)
            planner = Planner(self._attacker(capital, assumption), spec, gains, goal)
            best = max(plans, key=lambda each: each.score(goal), default=None)
            if plan := planner.optimised_by_block(best, self._attacker(math.inf, assumption)):
                trials.append(self._trial(spec, market, plan))
        return sorted(trials, key=lambda each: -score(goal, each.gain / WAD, each.cost / WAD))

    def _trial(self, spec: OracleSpec, market: Market, plan: Plan) -> Trial:
        attack = Attack.of(plan.moves())
        cost, capital, gain = (int(each * WAD) for each in (plan.cost, plan.capital, plan.gain))
        if attack.length > _MOST_CONFIRMED_BLOCKS:
            return Trial(attack, cost, capital, gain, confirmed=False)
        trials = [self._played(spec, market, attack)]
        for power, factor in _NUDGES:
            if trials[-1].gain >= _AS_PLANNED * gain:
                break
            moves = [each._replace(price=each.price**power * factor) for each in attack.moves]
            trials.append(self._played(spec, market, Attack.of(moves)))
        return min(trials, key=lambda each: each.margin)

    def _played(self, spec: OracleSpec, market: Market, attack: Attack) -> Trial:
        scenario = replace(self.with_attack(spec, attack), market=market)
        history = play(scenario)
        proceeds = losses(history, readings(spec, history, history.moments)).proceeds
        settled = play(
            replace(scenario, outside=Record((0, 1), (scenario.outside.start,) * 2), attack=None)
        )
        without_attack = losses(settled, readings(spec, settled, settled.moments)).proceeds
        return Trial(attack, history.cost, history.capital, max(proceeds - without_attack, 0))

    def _attacker(self, capital: float, assumption: CostAssumption) -> Attacker:
        if (capital, assumption) not in self._attackers:
            self._attackers[capital, assumption] = Attacker(
                self.calm, capital, assumption, self.blocks
            )
        return self._attackers[capital, assumption]

    def _best_plan(
        self,
        spec: OracleSpec,
        market: Market,
        goal: Goal,
        consecutive: bool,
        capital: float,
        assumption: CostAssumption,
        *,
        quick: bool = False,
    ) -> Plan | None:
        gains = Gains(market, self.calm.outside.start)
        planner = Planner(self._attacker(capital, assumption), spec, gains, goal)
        plans = (
            e for e in planner.plans(consecutive, quick=quick) if all(part.runs for part in e.parts)
        )
        return max(plans, key=lambda each: each.score(goal), default=None)
