"""A target's model as an oracle that can be simulated, so that the search can run on it."""

from dataclasses import replace
from decimal import Decimal

from oracle_model.filters.fixed_point import WAD
from oracle_model.filters.models.base import Model
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.models.registry import MODELS
from oracle_model.filters.models.twap import TwapModel
from oracle_model.simulate.oracles import OracleSpec
from oracle_model.simulate.scenario import Scenario
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.target import Target


def stand_in(target: Target, label: str, scenario: Scenario) -> tuple[OracleSpec, Scenario] | None:
    """The oracle, and the scenario with the samples that it takes. None if it has no model."""
    model = _kit_model(target) if isinstance(target, KitOracle) else target.model
    if model is None:
        return None
    feed = scenario.inputs["sampling"]["feed"]
    on_pool = target.inputs[target.lead].traits.keeps_running_total
    if on_pool:  # it reads the pool itself: its running total, or else its price
        feed = "average" if model.integrates else "spot"
    is_plain = model.rules.max_move is None
    if (
        on_pool
        and is_plain
        and isinstance(model, TwapModel)
        and model.geometric
        and model.window == "sliding"
    ):
        return OracleSpec("geo-twap", 1, feed, title=label, seconds=model.period), scenario
    if not target.updates:
        if model.name == "spot" and is_plain:
            return OracleSpec("spot", 1, feed, title=label), scenario
        if on_pool and model.integrates:  # it sees each block
            scenario = replace(
                scenario, interval=scenario.block_time, sample_time=scenario.block_time
            )
    is_known = is_plain and model.name in ("gema", "median")
    samples = model.period // scenario.interval + 1 if model.period_in_seconds else model.period
    name = model.name if is_known else "user"
    return OracleSpec(name, samples, feed, model, title=label), scenario


def _kit_model(target: KitOracle) -> Model:
    period = target.construct().filter.period
    if target.kind == "gema":
        return GemaModel(period=period, smoothing=Decimal(target.parameters[1]) / WAD)
    return MODELS[target.kind](period=period)
