"""`oracle-model attack-cost`."""

import argparse

from oracle_model.cli.common import add_json_flag, emit
from oracle_model.filters.models.registry import MODELS, POOL_MODELS
from oracle_model.report.attack_cost import plan_json, plan_text
from oracle_model.simulate.commands import CostOptions, plans_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, names = parser.add_argument, ", ".join(MODELS | POOL_MODELS)
    add("--filter", required=True, metavar="F", help=f"{names}, or file.py:Class")
    add("--period", metavar="N", help="in samples, which are 12 s apart; for time-ema in seconds")
    add("--smoothing", metavar="S", help="for GEMA and EMA (default: 2)")
    add("--move", required=True, metavar="PERCENT", help="negative for down")
    pool = parser.add_mutually_exclusive_group(required=True).add_argument
    pool("--reserve", metavar="R", help="of a constant product's quote")
    pool("--pool", metavar="POOL.json", help="a real pool, as snapshot writes it")
    add("--base", metavar="SYMBOL", help="the pool's token whose price moves (default: token0)")
    add("--fee", metavar="PERCENT", help="default: the pool's, or else 0")
    add("--samples", metavar="M", help="default: 1")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    plans = plans_of(CostOptions.of(vars(arguments)))
    emit(plan_json(*plans) if arguments.json else plan_text(*plans))
    return 0
