"""`oracle-model init`."""

import argparse
import tomllib
from contextlib import suppress
from pathlib import Path

from oracle_model.chain.chains import open_chain
from oracle_model.cli.common import Progress, add_json_flag, emit, note
from oracle_model.errors import InputError, OracleModelError
from oracle_model.files import write_text
from oracle_model.report.draft import draft_toml
from oracle_model.report.identity import REMINDER, identity_json, identity_sentence
from oracle_model.targets.drafting.arguments import UNKNOWN
from oracle_model.targets.drafting.draft import Draft, draft_target
from oracle_model.targets.loader import parse_target
from oracle_model.traces.settling import settle
from oracle_model.traces.trial import try_out
from oracle_model.verify.diagnosis.fit import Identity, identify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("contract", type=Path, metavar="CONTRACT", help="Solidity, Vyper, an artifact or an ABI")
    add("--name", help="which contract, if the file holds several")
    add("-o", "--output", type=Path, metavar="FILE", help="write a new file instead of printing")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    output: Path | None = arguments.output
    if output and output.is_file():
        raise InputError(f"{output} exists already; remove it or choose another name")
    folder = output.parent if output else Path()
    draft = draft_target(arguments.contract, arguments.name, folder)
    identity, obstacle = None, None
    try:
        draft, identity = _best_fit(draft, folder)
    except OracleModelError as error:  # a draft that does not run yet is still worth having
        obstacle = str(error)
    text = draft_toml(draft, identity, obstacle)
    if output:
        write_text(output, text)
        if identity:
            note(f"{identity_sentence(identity)} {REMINDER}")
        note(f"Wrote {output}. Check its guesses, then give it to verify or audit.")
    if arguments.json:
        behaves_as = identity and identity_json(identity)
        emit({"toml": text, "file": output and str(output), "behaves_as": behaves_as})
    elif not output:
        emit(text.rstrip())
    return 0


def _best_fit(draft: Draft, folder: Path) -> tuple[Draft, Identity]:
    """If the fit had to hold an input steady, the one to move is that whose price is smoothed."""
    identity = _identify(draft, folder)
    for id_ in () if identity.model.smooths else identity.conditions.held:
        other = draft.moving(id_)
        with suppress(InputError):
            if (found := _identify(other, folder)).model.smooths:
                return other, found
    return draft, identity


def _identify(draft: Draft, folder: Path) -> Identity:
    """Run the draft, without its guess at a model."""
    text = draft_toml(draft)
    if f'"{UNKNOWN}"' in text:
        raise InputError(f"fill in each {UNKNOWN}, remove [model], and audit will fit one")
    tables = tomllib.loads(text)
    del tables["model"]
    target = parse_target(tables, folder.absolute())
    with Progress() as progress, open_chain() as chain:
        progress("fitting the known models")
        try_out(chain, target)
        identity = identify(settle(chain, target))
    if identity is None:
        raise InputError("it behaves as none of the known ones")
    return identity
