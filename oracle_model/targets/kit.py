"""The kit's own oracles as ordinary targets."""

from pathlib import Path

from oracle_model.chain.bundled import ORACLES
from oracle_model.filters.gema import smoothing_in_wad
from oracle_model.filters.hema import weights_for
from oracle_model.filters.models import ModelSpec
from oracle_model.filters.oracle import Timing
from oracle_model.targets.code import KIT
from oracle_model.targets.loader import parse_target
from oracle_model.targets.target import Target

USUAL_MODELS = (ModelSpec("gema", 20), ModelSpec("tema", 10), ModelSpec("hema", 10))
USUAL_TIMING = Timing(3_600, 7_200, 14_400)


def parameters(spec: ModelSpec) -> tuple[int, ...]:
    """The constructor's arguments that describe the filter."""
    if spec.name == "hema":
        return tuple(weights_for(spec.period))
    if spec.name == "gema":
        return spec.period, smoothing_in_wad(spec.smoothing, spec.period)
    return (spec.period,)


def kit_target(spec: ModelSpec, timing: Timing = USUAL_TIMING, decimals: int = 18) -> Target:
    contract = {
        "source": f"{KIT}{ORACLES[spec.name]}.sol",
        "args": ["$feed", *parameters(spec), *timing],
        "update": "update()",
        "read": "latestRoundData()",
        "price_decimals": decimals,
    }
    return parse_target({"contract": contract, "model": {"oracle": spec.name}}, Path())
