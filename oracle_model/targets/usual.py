"""The kit's own contracts with their usual settings, which `verify` checks when given no target."""

from pathlib import Path
from typing import Any

from oracle_model.filters.models.base import Model
from oracle_model.filters.models.gema import GemaModel
from oracle_model.filters.models.hema import HemaModel
from oracle_model.filters.models.registry import ORACLES
from oracle_model.filters.models.tema import TemaModel
from oracle_model.filters.oracles.base import Timing
from oracle_model.targets.kit import KitOracle
from oracle_model.targets.loader import parse_target
from oracle_model.targets.parts import PARTS, Part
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


def usual_parts() -> list[Part]:
    return [pool_average(), scaled_feed(), sequencer_guard()]


def pool_average(
    window: int = 1_800,
    block_time: int = 12,
    base: str = "token0",
    decimals: tuple[int, int] = (18, 6),
    priced: str = "$pool.base",
    prices: tuple[str, ...] = (),
) -> Part:
    pool = {"id": "pool", "kind": "uniswap-v3", "base": base}
    pool |= zip(("min_price", "max_price"), prices, strict=False)
    inputs = [pool | dict(zip(("base_decimals", "quote_decimals"), decimals, strict=True))]
    return _part("uniswap-v3-feed", ["$pool", priced, window, block_time], {"input": inputs})


def scaled_feed(decimals: int = 8, max_feed_age: int = 7_200, feed_decimals: int = 18) -> Part:
    return _part("scaled-feed", ["$feed", decimals, max_feed_age], {}, price_decimals=feed_decimals)


def sequencer_guard(grace: int = 3_600, max_feed_age: int = 7_200, feed_decimals: int = 8) -> Part:
    inputs = [
        {"id": "feed", "kind": "chainlink", "decimals": feed_decimals},
        {"id": "sequencer", "kind": "sequencer"},
    ]
    return _part("sequencer-guard", ["$feed", "$sequencer", grace, max_feed_age], {"input": inputs})


def _part(kind: str, args: list[object], tables: dict[str, Any], **keys: int) -> Part:
    contract = {"source": f"{KIT}{PARTS[kind].contract}.sol", "args": args, **keys}
    contract["read"] = "latestRoundData()"
    target = parse_target(tables | {"contract": contract, "model": {"oracle": kind}}, Path())
    assert isinstance(target, Part)
    return target
