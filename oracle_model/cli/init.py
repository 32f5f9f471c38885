"""`oracle-model init`."""

import argparse
from pathlib import Path

from oracle_model.cli.common import add_json_flag, emit, note
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.draft import draft_toml
from oracle_model.targets.draft import draft_target


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("contract", type=Path, metavar="CONTRACT", help="a Solidity file, an artifact or an ABI")
    add("--name", help="which contract, if the file holds several")
    add("-o", "--output", type=Path, metavar="FILE", help="write a new file instead of printing")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    output: Path | None = arguments.output
    if output and output.is_file():
        raise InputError(f"{output} exists already; remove it or choose another name")
    folder = output.parent if output else Path()
    text = draft_toml(draft_target(arguments.contract, arguments.name, folder))
    if output:
        write_text(output, text)
        note(f"Wrote {output}. Check its guesses, then give it to verify or audit.")
    if arguments.json:
        emit({"toml": text, "file": output and str(output)})
    elif not output:
        emit(text.rstrip())
    return 0
