"""The most profitable attack on each oracle, and the pool depth at which none pays.

Attacks are tried in a calm market with a punctual keeper. An attack's cost is proportional to the
pool's depth and its gain does not depend on it, so the best ratio of the two gives that depth.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction

from oracle_model.simulate.lending import Quote, settle
from oracle_model.simulate.oracles import OracleSpec
from oracle_model.simulate.scenario import Attack, Record, Scenario
from oracle_model.simulate.timeline import Tick, timeline
from oracle_model.simulate.world import play, readings

_WIDEST = math.log(10_000)
# Logarithms of the pushed price, closer together near the outside price.
_LEVELS = tuple(side * _WIDEST * 0.62**n for n in range(13) for side in (-1, 1))
_MOST_SAMPLES = 400
_MOST_BLOCKS = 2_000
_BLOCKS_PLAYED = 6


@dataclass(frozen=True)
class Trial:
    attack: Attack
    cost: int
    capital: int
    gain: int

    @property
    def profit(self) -> int:
        return self.gain - self.cost


@dataclass(frozen=True)
class Weakness:
    label: str
    best: Trial | None
    """The most profitable attack, if any pays."""
    safe_reserve: float
    """In WAD: 0 if nothing can be gained, and infinite if an attack that gains is free."""


def weaknesses(scenario: Scenario, progress: Callable[[str], None]) -> list[Weakness]:
    found = []
    for spec in scenario.oracles:
        progress(f"searching for the best attack on {spec.label}")
        search = _Search(scenario, spec)
        for attack in _attacks(scenario, spec):
            search.trial(attack)
        search.refine(_profit)
        search.refine(_ratio)
        richest, cheapest = search.best(_profit), search.best(_ratio)
        free = cheapest.gain and cheapest.cost < scenario.reserve // 10**10
        depth = math.inf if free else scenario.reserve * _ratio(cheapest)
        found.append(Weakness(spec.label, richest if _profit(richest) > 0 else None, depth))
    return found


def _profit(trial: Trial) -> float:
    return trial.profit if trial.gain else -math.inf


def _ratio(trial: Trial) -> float:
    return trial.gain / max(trial.cost, 1)


def _can_thin(scenario: Scenario) -> bool:
    return scenario.arbitrage == 1 and scenario.interval > _BLOCKS_PLAYED * scenario.block_time


def _attacks(scenario: Scenario, spec: OracleSpec) -> Iterator[Attack]:
    period = spec.period if spec.name != "user" else max(spec.period, 20)
    lengths = {1, 2, 4, period // 3, period // 2, period // 2 + 1, period, 2 * period}
    lengths = {1} if spec.name == "spot" else {min(n, _MOST_SAMPLES) for n in lengths - {0}}
    if spec.feed == "spot":  # holding would buy the same samples at a higher cost
        shapes = [Attack("flash", 0, 0, n) for n in sorted(lengths)]
    else:
        most = max(_MOST_BLOCKS * scenario.block_time // scenario.interval, 1)
        most = _MOST_SAMPLES if _can_thin(scenario) else most
        shapes = [Attack("hold", 0, 0, min(n, most)) for n in sorted(lengths)]
        # Just after a sample, one block is all that the average holds, and GEMA reads that.
        shapes.append(Attack("hold", 0, 0, 1, "blocks"))
    if given := scenario.attack:
        yield replace(given, at=0)
        if given.kind == "proposer":
            shapes.append(given)
    for shape in shapes:
        yield from (replace(shape, push=math.expm1(level), at=0) for level in _LEVELS)


class _Search:
    def __init__(self, scenario: Scenario, spec: OracleSpec) -> None:
        self._scenario = replace(
            scenario, late=0, outage=None, floor=0, sample_time=scenario.interval
        )
        self._spec = spec
        # Only a filter that overshoots can reach its extreme after the attack has ended.
        swing = {"tema": 2 * spec.period, "hema": 2 * spec.period, "user": _MOST_SAMPLES // 4}
        self._tail = min(swing.get(spec.name, 0), _MOST_SAMPLES) + 3
        self._trials: dict[Attack, Trial] = {}
        self._timelines: dict[Attack, list[Tick]] = {}

    def best(self, score: Callable[[Trial], float]) -> Trial:
        return max(self._trials.values(), key=score)

    def trial(self, attack: Attack) -> Trial:
        if attack not in self._trials:
            self._trials[attack] = self._run(attack)
        return self._trials[attack]

    def refine(self, score: Callable[[Trial], float]) -> None:
        """Narrow in on the push of the best few shapes, and then on the length of the best."""
        leaders: dict[Attack, Trial] = {}
        for trial in sorted(self._trials.values(), key=score, reverse=True):
            if trial.gain:
                leaders.setdefault(replace(trial.attack, push=trial.attack.push > 0), trial)
        for up in (True, False):  # pumps and dumps earn in different ways
            for trial in [each for each in leaders.values() if (each.attack.push > 0) == up][:2]:
                self._narrow(trial, score)
        for way in (-1, 1) if leaders else ():
            for _ in range(6):
                best = self.best(score)
                length = best.attack.length + way * max(best.attack.length // 6, 1)
                if best.attack.kind == "proposer" or not 1 <= length <= _MOST_SAMPLES:
                    break
                self._narrow(self.trial(replace(best.attack, length=length)), score)
                if self.best(score) is best:
                    break
        if leaders:
            # The gain jumps with each position that falls, so there are many peaks close by.
            best = self.best(score)
            around = [self._scaled(best, 1 + n / 60) for n in range(-24, 37)]
            for trial in sorted(around, key=score)[-4:]:
                self._narrow(trial, score, 0.012, 0.0002)

    def _narrow(
        self, best: Trial, score: Callable[[Trial], float], width: float = 0.3, until: float = 0.01
    ) -> None:
        while width > until:
            best = max(best, *(self._scaled(best, 1 + n * width) for n in (-1, 1)), key=score)
            width *= 0.55

    def _scaled(self, trial: Trial, factor: float) -> Trial:
        level = max(min(math.log1p(trial.attack.push) * factor, _WIDEST), -_WIDEST)
        return self.trial(replace(trial.attack, push=math.expm1(level)))

    def _run(self, attack: Attack) -> Trial:
        scenario, price = self._scenario, self._scenario.outside.start
        unit = scenario.block_time if attack.unit == "blocks" else scenario.interval
        times = range(0, attack.length * unit + self._tail * scenario.interval, scenario.interval)
        calm = replace(scenario, outside=Record(tuple(times), (price,) * len(times)), attack=attack)
        alike = Fraction(1)
        if attack.unit == "samples" and attack.kind == "hold" and _can_thin(scenario):
            # With full arbitrage each held block costs the same, so a few can stand for all.
            calm = replace(calm, block_time=-(-scenario.interval // _BLOCKS_PLAYED))
            alike = Fraction(calm.block_time, scenario.block_time)
        shape = replace(attack, push=0)
        if shape not in self._timelines:
            self._timelines[shape] = timeline(calm)
        history = play(calm, self._timelines[shape])
        telling = [each for each in history.moments if each.tick.sample or each.tick.unwind]
        values = [value for value in readings(self._spec, history, telling) if value is not None]
        # At one outside price, only the highest and the lowest reading matter.
        quotes = [Quote(pick(values), price, True) for pick in (max, min) if values]
        gain = settle(scenario.market, quotes, price).takings
        cost = int(history.cost * alike)
        return Trial(attack, cost, history.capital + cost - history.cost, gain)
