"""`oracle-model recommend`."""

import argparse

from oracle_model.cli.common import Progress, add_json_flag, emit, number
from oracle_model.cli.price_options import add_price_flags
from oracle_model.cli.scenario_options import add_scenario_flags, scenario_of, sweep_of
from oracle_model.report.recommendation import Sweep, recommendation_json, recommendation_text
from oracle_model.simulate.markets import NUMBER_KEYS
from oracle_model.simulate.recommend import Recommendation, recommend
from oracle_model.simulate.sweeps import swept


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="a name or a TOML file (default: pump)")
    margin = "the best attack must cost so many times its gain (default: 2)"
    add("--margin", type=number("1", "1e6"), default=2, metavar="TIMES", help=margin)
    sweep = "depth or a key of [market], as in funds=1e6,1e7; may be repeated"
    kind = sweep_of(("depth", *NUMBER_KEYS))
    add("--sweep", type=kind, action="append", default=[], metavar="NAME=A,B", help=sweep)
    add_json_flag(parser)
    add_scenario_flags(parser)
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    emit((recommendation_json if arguments.json else recommendation_text)(*advice_of(arguments)))
    return 0


def advice_of(arguments: argparse.Namespace) -> tuple[Recommendation, Sweep]:
    scenario = scenario_of(
        arguments, arguments.scenario or ("history" if arguments.prices else "pump")
    )
    points = list(swept(scenario, dict(arguments.sweep))) if arguments.sweep else []
    margin = float(arguments.margin)
    with Progress() as progress:
        found = recommend(scenario, margin, progress)
        sweep = [(point, recommend(each, margin, progress)) for point, each in points]
    return found, sweep
