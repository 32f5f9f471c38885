"""`oracle-model verify`."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path

from oracle_model.chain.chains import CHAINS
from oracle_model.chain.forks import fork_of
from oracle_model.cli.common import (
    Progress,
    add_fork_flags,
    add_json_flag,
    add_output_flags,
    emit,
    flag_type,
    note,
    require_output_folder,
    require_output_path,
)
from oracle_model.cli.price_options import add_price_flags
from oracle_model.cli.saving import saved_if_possible
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.options import duration, whole_number
from oracle_model.prices.hints import Hints
from oracle_model.prices.reader import read_series
from oracle_model.report import comparison
from oracle_model.report.provenance import Provenance
from oracle_model.report.verification import provenance_of, verification_json, verification_text
from oracle_model.scan.remaking import current_other, with_current_world
from oracle_model.targets.loader import load_target
from oracle_model.targets.target import Target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle, usual_parts
from oracle_model.verify.against.run import compare
from oracle_model.verify.campaign import Options
from oracle_model.verify.recorded import RecordedPrices, kit_oracles_for
from oracle_model.verify.results import Verdict
from oracle_model.verify.run import verify

EXIT_STATUS = {
    Verdict.EXACT: 0,
    Verdict.CLOSE: 0,
    Verdict.DIVERGES: 1,
    Verdict.INCONCLUSIVE: 2,
    Verdict.UNFINISHED: 130,
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("target", nargs="?", type=Path, metavar="TARGET.toml", help="default: the kit's oracles")
    add("--against", metavar="OTHER", help="compare with this target or git revision, not a model")
    add("--parts", action="store_true", help="check the kit's three feeds, and not its oracles")
    add("--chain", choices=CHAINS, default="anvil", help="default: anvil")
    add("--prices", metavar="FILE", help="replay this price file instead of generated traces")
    add(
        "--steps",
        type=flag_type(whole_number(1, 10**12)),
        metavar="N",
        help="how many steps to compare",
    )
    add("--duration", type=flag_type(duration), metavar="10m", help="run for this long")
    add("--seed", type=flag_type(whole_number(0, 2**64)), metavar="N", help="repeat an earlier run")
    add(
        "--jobs",
        type=flag_type(whole_number(1, 256)),
        default=1,
        metavar="N",
        help="chains to run at once",
    )
    add_fork_flags(add, "run on a local fork of this chain, which is only read")
    add("--mined", action="store_true", help="mine every call instead of simulating")
    add_output_flags(parser)
    add_json_flag(parser)
    add_price_flags(parser)


def run(arguments: argparse.Namespace) -> int:
    options = Options(
        chain=arguments.chain,
        steps=arguments.steps,
        seconds=arguments.duration,
        seed=arguments.seed,
        jobs=arguments.jobs,
        mined=arguments.mined,
        marks_source=arguments.report is not None,
    )
    require_output_path(
        "--report",
        arguments.report,
        [arguments.target, *(Path(name) for name in (arguments.prices, arguments.against) if name)],
    )
    require_output_folder(arguments.out, is_needed=False)
    if arguments.parts and arguments.target:
        raise InputError("--parts checks the kit's own feeds, and so takes no target")
    if arguments.against is not None and not arguments.target:
        raise InputError(
            "--against needs the target to compare, as in: verify new.toml --against HEAD"
        )
    if arguments.against is not None and arguments.jobs > 1:
        raise InputError("--against runs two chains of its own, and so goes without --jobs")
    hints = Hints.of(vars(arguments))
    if arguments.prices is None and hints != Hints():
        raise InputError("the flags for reading a price file need --prices")
    if arguments.prices is not None and arguments.duration:
        raise InputError(
            "--duration is for generated traces; with --prices the file sets the length"
        )
    series = None if arguments.prices is None else read_series(arguments.prices, hints, note)
    target = load_target(arguments.target) if arguments.target else None
    fork = fork_of(
        arguments.fork_url,
        arguments.fork_block,
        target.description.contract.fork_block if target else None,
    )
    recorded = None
    if series:
        recorded = RecordedPrices(series.seconds, series.prices).first(options.steps)
    if target:
        targets = [with_current_world(replace(target, fork=fork))]
    elif arguments.parts:
        targets = [*usual_parts()]
    elif recorded:
        targets = kit_oracles_for(recorded)
    else:
        targets = [kit_oracle(model) for model in USUAL_MODELS]
    targets = [replace(target, fork=fork) for target in targets]
    if arguments.against is not None:
        return _compare(arguments, targets[0], options, recorded)
    with Progress() as progress:
        run = verify(targets, options, recorded=recorded, vary=target is None, progress=progress)
    made = provenance_of(run, _made_by(arguments, run.seed))
    run = run.with_findings(partial(saved_if_possible, arguments.out, made))
    if arguments.report:
        from oracle_model.report.verdict_page import verification_page  # matplotlib loads slowly

        write_text(arguments.report, verification_page(run, made))
        note(f"Wrote {arguments.report}")
    emit((verification_json if arguments.json else verification_text)(run, made))
    return EXIT_STATUS[run.verdict]


def _compare(
    arguments: argparse.Namespace, target: Target, options: Options, recorded: RecordedPrices | None
) -> int:
    with current_other(target, arguments.against) as other, Progress() as progress:
        run = compare(target, other, options, recorded=recorded, progress=progress)
    made = comparison.provenance_of(run, _made_by(arguments, run.seed))
    run = run.with_findings(partial(saved_if_possible, arguments.out, made))
    if arguments.report:
        from oracle_model.report.verdict_page import comparison_page  # matplotlib loads slowly

        write_text(arguments.report, comparison_page(run, made))
        note(f"Wrote {arguments.report}")
    emit((comparison.comparison_json if arguments.json else comparison.comparison_text)(run, made))
    return EXIT_STATUS[run.verdict]


def _made_by(arguments: argparse.Namespace, seed: int | None) -> Provenance:
    command = arguments.command
    if arguments.seed is None and seed is not None:
        command += f" --seed {seed}"
    return Provenance(command=command).of_files([arguments.prices and Path(arguments.prices)])
