"""The kit's own oracles with their usual settings, which `verify` checks when given no target."""

from pathlib import Path

from oracle_model.filters.models.base import Model
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.models.hema import HemaModel
from oracle_model.filters.models.registry import ORACLES
from oracle_model.filters.models.tema import TemaModel
from oracle_model.filters.oracles.base import Timing
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.loader import parse_target
from oracle_model.toolchain.code import KIT

USUAL_MODELS = (GemaModel(period=20), TemaModel(period=10), HemaModel(period=10))
USUAL_TIMING = Timing(interval=3_600, max_feed_age=7_200, max_age=14_400)


def kit_oracle(model: Model, timing: Timing = USUAL_TIMING, decimals: int = 18) -> KitOracle:
    contract = {
        "source": f"{KIT}{ORACLES[model.name].name}.sol",
        "args": ["$feed", *model.oracle_parameters, *timing],
        "update": "update()",
        "read": "latestRoundData()",
        "price_decimals": decimals,
    }
    target = parse_target({"contract": contract, "model": {"oracle": model.name}}, Path())
    assert isinstance(target, KitOracle)
    return target
