"""`oracle-model verify`."""

import argparse
from dataclasses import replace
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
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.options import duration, whole_number
from oracle_model.prices.hints import Hints
from oracle_model.prices.reader import read_series
from oracle_model.report.handover import hand_over
from oracle_model.report.provenance import Provenance
from oracle_model.report.verification import report_of, verification_json, verification_text
from oracle_model.targets.loader import load_target
from oracle_model.targets.usual import USUAL_MODELS, kit_oracle
from oracle_model.verify.campaign import Options, verify
from oracle_model.verify.recorded import verify_series
from oracle_model.verify.results import Verdict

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
        [arguments.target, arguments.prices and Path(arguments.prices)],
    )
    require_output_folder(arguments.out, is_needed=False)
    hints = Hints.of(vars(arguments))
    if arguments.prices is None and hints != Hints():
        raise InputError("the flags for reading a price file need --prices")
    if arguments.prices is not None and arguments.duration:
        raise InputError(
            "--duration is for generated traces; with --prices the file sets the length"
        )
    series = None if arguments.prices is None else read_series(arguments.prices, hints, note)
    target = load_target(arguments.target) if arguments.target else None
    fork = fork_of(arguments.fork_url, arguments.fork_block, target.fork_block if target else None)
    with Progress() as progress:
        if series:
            result = verify_series(target, series.seconds, series.prices, options, fork, progress)
        else:
            targets = [target] if target else [kit_oracle(each) for each in USUAL_MODELS]
            targets = [replace(each, fork=fork) for each in targets]
            result = verify(targets, options, vary=target is None, progress=progress)
    command = arguments.command
    if arguments.seed is None and result.seed is not None:
        command += f" --seed {result.seed}"
    made = Provenance(command=command).of_files([arguments.prices and Path(arguments.prices)])
    report = report_of(result, made)
    try:
        saved = hand_over(result, arguments.out, report.provenance, report.location)
        report = replace(report, saved=saved)
    except InputError as error:  # the finding still stands, and is printed
        note(f"warning: the finding was not saved: {error}")
    if arguments.report:
        from oracle_model.report.verdict_page import verification_page  # matplotlib loads slowly

        write_text(arguments.report, verification_page(report))
        note(f"Wrote {arguments.report}")
    emit(verification_json(report) if arguments.json else verification_text(report))
    return EXIT_STATUS[result.verdict]
