"""`oracle-model simulate`."""

import argparse
from dataclasses import replace
from pathlib import Path

from oracle_model.chain.chains import open_chain
from oracle_model.cli.common import Progress, add_json_flag, emit, note, whole_number
from oracle_model.cli.price_options import add_price_flags
from oracle_model.cli.scenario_options import SWEEPS, add_scenario_flags, scenario_of, sweep_of
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.simulation import simulation_text
from oracle_model.report.simulation_json import simulation_json
from oracle_model.report.text import table
from oracle_model.simulate import loader
from oracle_model.simulate.monte_carlo import MAX_PATHS, study
from oracle_model.simulate.run import OnChain, Simulation, simulate
from oracle_model.simulate.tradeoff import curves
from oracle_model.targets.loader import load_target
from oracle_model.verify.preflight import preflight
from oracle_model.workers import core_count


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="a name or a TOML file (default: pump)")
    add("--list", action="store_true", help="name the built-in scenarios")
    add("--report", type=Path, metavar="FILE.html", help="also write one self-contained page")
    add("--no-search", action="store_true", help="do not search for the most profitable attack")
    add("--play-best", action="store_true", help="play the best attack on the first oracle")
    add_json_flag(parser)

    add_scenario_flags(parser)

    add = parser.add_argument_group("on chain").add_argument
    add("--on-chain", action="store_true", help="replay on Anvil, with Uniswap and Morpho Blue")
    add("--target", type=Path, metavar="TARGET.toml", help="replay with this contract as oracle")
    add("--fork-url", metavar="URL", help="for a target with an address")

    add = parser.add_argument_group("many paths").add_argument
    add("--paths", type=whole_number(2, MAX_PATHS), metavar="N", help="random paths to play")
    sweep = "period, depth, volatility or a key of [market], as in period=10,20,40; may be repeated"
    add(
        "--sweep",
        type=sweep_of(SWEEPS),
        action="append",
        default=[],
        metavar="NAME=A,B",
        help=sweep,
    )
    add("--jobs", type=whole_number(1, 1_024), metavar="N", help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="play the paths on this Dask cluster")
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.list:
        known = loader.built_in()
        emit(known if arguments.json else table(list(known.items()), "<<"))
        return 0
    if arguments.report and not arguments.report.absolute().parent.is_dir():
        raise InputError(f"cannot write {arguments.report}: its folder does not exist")
    if arguments.report and arguments.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {arguments.report} must end in .html")
    result = simulation_of(arguments)
    if arguments.report:
        from oracle_model.report.page import page  # matplotlib loads slowly

        periods = [int(each) for each in dict(arguments.sweep).get("period", ())]
        write_text(arguments.report, page(result, curves(result.scenario, periods)))
    emit(simulation_json(result) if arguments.json else simulation_text(result))
    if arguments.report:
        note(f"Wrote {arguments.report}.")
    return 1 if result.replay and result.replay.difference else 0


def simulation_of(arguments: argparse.Namespace) -> Simulation:
    sweeps = dict(arguments.sweep)
    paths = arguments.paths or (2_000 if sweeps else None)
    if paths is None and (arguments.scheduler or arguments.jobs):
        raise InputError("--jobs and --scheduler are for many paths; give --paths or --sweep")
    if arguments.play_best and (arguments.no_search or paths):
        raise InputError("--play-best plays what the search finds, on one path")
    if arguments.fork_url and not arguments.target:
        raise InputError("--fork-url is for a --target with an address")
    target = load_target(arguments.target) if arguments.target else None
    if target and target.model and target.model.rules.calendar:
        with open_chain("anvil", arguments.fork_url) as chain:
            target = preflight(chain, target).target  # it tells which kind of calendar this is
    usual = "history" if arguments.prices else "volatile" if paths else "pump"
    # A contract's keeper can call no more often than it allows.
    interval = target.interval if target else None
    scenario = scenario_of(arguments, arguments.scenario or usual, interval)
    on_chain = OnChain(target, arguments.fork_url) if arguments.on_chain or target else None
    with Progress() as progress:
        workers = arguments.scheduler or arguments.jobs or core_count()
        studied = study(scenario, paths, sweeps, workers, progress) if paths else None
        result = simulate(
            scenario,
            on_chain,
            search=not arguments.no_search,
            play_best=arguments.play_best,
            progress=progress,
        )
    return replace(result, study=studied)
