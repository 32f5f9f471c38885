"""`oracle-model attack-cost`."""

import argparse
from decimal import Decimal
from pathlib import Path

from oracle_model.cli.common import (
    FILTER_FLAGS,
    add_json_flag,
    emit,
    naming_flags,
    number,
    whole_number,
)
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD, WAD
from oracle_model.filters.models.registry import MODELS
from oracle_model.report.attack_cost import plan_json, plan_text
from oracle_model.simulate.attack_cost import MAX_SAMPLES, Plan, cheapest_attack, with_more_samples
from oracle_model.simulate.oracles import NAMES, parse_oracle
from oracle_model.simulate.pools.pool_file import read_pool
from oracle_model.simulate.pools.ticks import Tokens


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--filter", required=True, metavar="F", help=f"{', '.join(NAMES)}, or file.py:Class")
    add("--period", type=whole_number(1, MAX_PERIOD), metavar="N", help="in samples")
    add("--smoothing", metavar="S", help="for GEMA and EMA (default: 2)")
    move = number("-1e6", "1e6")
    add("--move", required=True, type=move, metavar="PERCENT", help="negative for down")
    pool = parser.add_mutually_exclusive_group(required=True).add_argument
    pool(
        "--reserve", type=number("1e-18", "1e30"), metavar="R", help="of a constant product's quote"
    )
    pool("--pool", type=Path, metavar="POOL.json", help="a real pool, as snapshot writes it")
    add("--base", metavar="SYMBOL", help="the pool's token whose price moves (default: token0)")
    add("--fee", type=number("0", "50"), metavar="PERCENT", help="default: the pool's, or else 0")
    add("--samples", type=whole_number(1, MAX_SAMPLES), default=1, metavar="M", help="default: 1")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    emit((plan_json if arguments.json else plan_text)(*plans_of(arguments)))
    return 0


def plans_of(arguments: argparse.Namespace) -> tuple[Plan, Plan | None, Tokens | None]:
    """The plan, a far cheaper one with more samples, and the pool's tokens."""
    if abs(arguments.move) * 10_000 < 1:
        raise InputError("--move must be at least 0.0001 percent, up or down")
    given = {key: getattr(arguments, key) for key in ("filter", "period", "smoothing")}
    name = arguments.filter.lower()
    usual_period = MODELS[name].default_period if name in MODELS else None
    if arguments.period is None and usual_period is None and name in NAMES and name != "spot":
        raise InputError(f"{name} has no default period; give --period")
    table = {key: value for key, value in given.items() if value is not None}
    with naming_flags(FILTER_FLAGS):
        spec = parse_oracle(table, "--filter", Path(), usual_period or 1, "spot")
    if arguments.base and not arguments.pool:
        raise InputError("--base names a token of a pool file; give --pool")
    pool = read_pool(arguments.pool, arguments.base) if arguments.pool else None
    reserve = Decimal(pool.reserve) / WAD if pool else arguments.reserve
    fee = Decimal(pool.fee.numerator) / pool.fee.denominator if pool else Decimal(0)
    if arguments.fee is not None:
        fee = arguments.fee / 100
    liquidity = pool.liquidity if pool else None
    plan = cheapest_attack(spec, arguments.move / 100, reserve, fee, arguments.samples, liquidity)
    return plan, with_more_samples(plan), pool.tokens if pool else None
