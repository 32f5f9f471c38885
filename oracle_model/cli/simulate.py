"""`oracle-model simulate`."""

import argparse
from pathlib import Path

from oracle_model.cli.common import Progress, add_fork_flags, add_json_flag, emit, flag_type, note
from oracle_model.cli.price_options import add_price_flags
from oracle_model.cli.scenario_options import add_scenario_flags
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.options import number
from oracle_model.report.gate import gate_of
from oracle_model.report.simulation import provenance_of, simulation_text
from oracle_model.report.simulation_json import simulation_json
from oracle_model.report.text import table
from oracle_model.simulate.commands import SimulationOptions, simulation_of
from oracle_model.simulate.cost.tradeoff import curves
from oracle_model.simulate.scenarios import loader
from oracle_model.toolchain.client_files import require_no_link_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="a name or a TOML file (default: pump)")
    add("--list", action="store_true", help="name the built-in scenarios")
    add("--report", type=Path, metavar="FILE.html", help="also write one self-contained page")
    add("--no-search", action="store_true", help="do not search for the most profitable attack")
    add("--play-best", action="store_true", help="play the best attack on the first oracle")
    gate = "exit 1 if an attack has a lower margin, and 2 unless the bound rules that out"
    add("--fail-below", type=flag_type(number("0", "1e6")), metavar="MARGIN", help=gate)
    add_json_flag(parser)

    add_scenario_flags(parser)

    add = parser.add_argument_group("on chain").add_argument
    add("--on-chain", action="store_true", help="replay on Anvil, with Uniswap and Morpho Blue")
    add("--target", metavar="TARGET.toml", help="run and attack this contract too")
    add_fork_flags(add, "for a target with an address")

    add = parser.add_argument_group("many paths").add_argument
    add("--paths", metavar="N", help="random paths to play")
    sweep = "period, depth, volatility or a key of [market], as in period=10,20,40; may be repeated"
    add("--sweep", action="append", metavar="NAME=A,B", help=sweep)
    add("--jobs", metavar="N", help="processes (default: all cores)")
    add("--scheduler", metavar="ADDRESS", help="play the paths on this Dask cluster")
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.fail_below is not None and (arguments.no_search or arguments.list):
        raise InputError("--fail-below needs the search; leave out --no-search and --list")
    if arguments.list:
        known = loader.built_in()
        emit(known if arguments.json else table(list(known.items()), "<<"))
        return 0
    if arguments.report and not arguments.report.absolute().parent.is_dir():
        raise InputError(f"cannot write {arguments.report}: its folder does not exist")
    if arguments.report and arguments.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {arguments.report} must end in .html")
    if arguments.report:
        require_no_link_out(arguments.report, "--report")
    with Progress() as progress:
        result = simulation_of(arguments.scenario, vars(arguments), note, progress)
    made = provenance_of(result.scenario, result.target, arguments.command)
    if arguments.report:
        from oracle_model.report.page import page  # matplotlib loads slowly

        sweeps = SimulationOptions.of(vars(arguments)).sweep
        periods = [int(each) for each in sweeps.get("period", ())]
        write_text(arguments.report, page(result, curves(result.scenario, periods), made))
        note(f"Wrote {arguments.report}.")
    if arguments.fail_below is None:
        emit(simulation_json(result) if arguments.json else simulation_text(result, made))
        return int(result.has_mismatch)
    gate = gate_of(result, float(arguments.fail_below))
    if arguments.json:
        emit(simulation_json(result) | {"gate": vars(gate)})
    else:
        emit(f"{simulation_text(result, made)}\n\n{gate.sentence}")
    return gate.status
