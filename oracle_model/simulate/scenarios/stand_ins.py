"""A target's model as an oracle that can be simulated, so that the search can run on it."""

from dataclasses import replace

from oracle_model.filters.models.registry import MODELS
from oracle_model.filters.models.sma import SmaModel
from oracle_model.simulate.scenarios.oracles import OracleSpec
from oracle_model.simulate.scenarios.scenario import Scenario
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.target import Target


def stand_in(target: Target, label: str, scenario: Scenario) -> tuple[OracleSpec, Scenario] | None:
    """The target as a simulated oracle, and the scenario adjusted to how often it samples.

    None if the target has no model.
    """
    model = target.model
    if isinstance(target, KitOracle):
        model = MODELS[target.kind].of_oracle(target.parameters)
    if model is None:
        return None
    feed = scenario.inputs["sampling"]["feed"]
    on_pool = target.inputs[target.lead].traits.keeps_running_total
    if on_pool:  # it reads the pool directly: the cumulative price, or else the spot price
        feed = "average" if model.integrates else "spot"
    reads_ticks = on_pool and model.is_mean_tick and model.rules.max_move is None
    if on_pool and model.integrates and not target.updates and not reads_ticks:
        block = scenario.block_time  # a cumulative price counts every block
        scenario = replace(scenario, interval=block, sample_time=block)
    if not model.takes_samples and (target.updates or model.rules.max_move is not None):
        model = SmaModel(period=1, rules=model.rules)  # the price as it was at the last update
    spec = OracleSpec(
        model=model, feed=feed, gap=scenario.interval, reads_ticks=reads_ticks, title=label
    )
    return spec, scenario
