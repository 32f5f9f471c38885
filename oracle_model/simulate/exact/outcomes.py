"""Each oracle's figures for one history."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from oracle_model.simulate.exact.lending import Losses, Reading, lost_to_noise, settle
from oracle_model.simulate.exact.oracles import readings
from oracle_model.simulate.exact.world import History, play
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario

BAND = 0.01
"""An oracle has recovered once it stays within this share of the outside price."""
STAY = 10
"""For how many samples it must stay within `BAND`, unless the history ends first."""


@dataclass(frozen=True)
class Outcome:
    """Errors are shares of the outside price, times are seconds, and money is in WAD."""

    label: str
    values: list[int | None]
    peak_high: float
    peak_low: float
    recovery: int | None
    unanswered: int
    losses: Losses
    gain: int
    """What the attacker takes, beyond what anyone could have taken without the attack."""
    profit: int

    @property
    def harm(self) -> int:
        """Bad debt and wrongful liquidations."""
        return self.losses.bad_debt + self.losses.wrongful_loss

    @property
    def pays(self) -> bool:
        return self.gain > 0 and self.profit > 0


def compare(history: History, specs: Sequence[OracleSpec]) -> list[Outcome]:
    scenario = history.scenario
    calm = play(replace(scenario, attack=None)) if scenario.attack else None
    outcomes = []
    for spec in specs:
        anyway = losses(calm, readings(spec, calm, calm.moments), spec).proceeds if calm else 0
        values = readings(spec, history, history.moments)
        outcomes.append(outcome(spec.label, history, values, anyway, spec))
    return outcomes


def losses(
    history: History, values: Sequence[int | None], spec: OracleSpec | None = None
) -> Losses:
    span, scenario = history.attack_span, history.scenario
    began = span[0] if span else math.inf
    seen = [
        Reading(value, moment.outside, moment.slot.time >= began, index, moment.slot.time)
        for index, (moment, value) in enumerate(zip(history.moments, values, strict=True))
        if value is not None
    ]
    if span and span[0] == 0:  # let the attacker borrow before an attack in the first block
        start = scenario.outside.start
        seen.insert(0, Reading(start, start, False, -1))
    return settle(
        scenario.market,
        seen,
        (scenario.outside.start, history.moments[-1].outside),
        follows_sales=spec is not None and spec.follows_spot,
        walks_away=scenario.attack is not None and scenario.attack.walks_away,
    )


def gain_of(lost: Losses, anyway: int, scenario: Scenario) -> int:
    """What an attack takes beyond `anyway`, which could be had with no attack, and beyond noise."""
    by_noise = min(lost_to_noise(scenario.market, scenario.outside.start), lost.wrongful_loss)
    return max(lost.proceeds - max(anyway, by_noise), 0)


def outcome(
    label: str,
    history: History,
    values: list[int | None],
    anyway: int,
    spec: OracleSpec | None = None,
) -> Outcome:
    times = [moment.slot.time for moment in history.moments]
    errors = [
        None if value is None else value / moment.outside - 1
        for moment, value in zip(history.moments, values, strict=True)
    ]
    known = [0.0, *(error for error in errors if error is not None)]
    spans = zip(pairwise(times), values, strict=False)
    lost = losses(history, values, spec)
    gain = gain_of(lost, anyway, history.scenario) if history.scenario.attack else 0
    return Outcome(
        label,
        values,
        max(known),
        min(known),
        _recovery(times, errors, STAY * history.scenario.sample_time),
        sum(end - start for (start, end), value in spans if value is None),
        lost,
        gain,
        gain - history.cost,
    )


def _recovery(times: Sequence[int], errors: Sequence[float | None], stay: int) -> int | None:
    """Seconds from the worst error to recovery, or None if it has not recovered by the end."""
    sizes = [abs(error) if error is not None else BAND * 1.0001 for error in errors]
    worst = sizes.index(max(sizes))
    back: int | None = None
    for time, size in zip(times[worst:], sizes[worst:], strict=True):
        if back is not None and time - back > stay:
            break
        back = None if size > BAND else time if back is None else back
    return None if back is None else back - times[worst]
