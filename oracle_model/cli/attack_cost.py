"""`oracle-model attack-cost`."""

import argparse
from pathlib import Path

from oracle_model.cli.common import add_json_flag, emit, number, whole_number
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PERIOD
from oracle_model.filters.models.registry import MODELS
from oracle_model.report.attack_cost import plan_json, plan_text
from oracle_model.simulate.attack_cost import MAX_SAMPLES, cheapest_attack
from oracle_model.simulate.oracles import NAMES, parse_oracle


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--filter", required=True, metavar="F", help=f"{', '.join(NAMES)}, or file.py:Class")
    add("--period", type=whole_number(1, MAX_PERIOD), metavar="N", help="in samples")
    add("--smoothing", metavar="S", help="for GEMA and EMA (default: 2)")
    move = number("-1e6", "1e6")
    add("--move", required=True, type=move, metavar="PERCENT", help="negative for down")
    add("--reserve", required=True, type=number("1e-18", "1e30"), metavar="R", help="quote side")
    add("--fee", type=number("0", "50"), default="0", metavar="PERCENT", help="default: 0")
    add("--samples", type=whole_number(1, MAX_SAMPLES), default=1, metavar="M", help="default: 1")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    if abs(arguments.move) * 10_000 < 1:
        raise InputError("--move must be at least 0.0001 percent, up or down")
    given = {key: getattr(arguments, key) for key in ("filter", "period", "smoothing")}
    name = arguments.filter.lower()
    usual_period = MODELS[name].default_period if name in MODELS else None
    if arguments.period is None and usual_period is None and name in NAMES and name != "spot":
        raise InputError(f"{name} has no default period; give --period")
    table = {key: value for key, value in given.items() if value is not None}
    spec = parse_oracle(table, "--filter", Path(), usual_period or 1, "spot")
    move, fee = arguments.move / 100, arguments.fee / 100
    plan = cheapest_attack(spec, move, arguments.reserve, fee, arguments.samples)
    emit(plan_json(plan) if arguments.json else plan_text(plan))
    return 0
