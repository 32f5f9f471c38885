"""`oracle-model init`."""

import argparse
from dataclasses import replace
from pathlib import Path

from oracle_model.chain.chains import open_anvil
from oracle_model.cli.common import Progress, add_json_flag, emit, note
from oracle_model.drafting.fitting import fitted
from oracle_model.drafting.from_source import completed, stubbed_draft
from oracle_model.drafting.learning import Learner
from oracle_model.drafting.search import NotDrafted
from oracle_model.drafting.subjects import subject_at
from oracle_model.drafting.trials import Trials
from oracle_model.errors import InputError
from oracle_model.files import write_text
from oracle_model.report.draft import draft_toml
from oracle_model.report.identity import REMINDER, identity_json, identity_sentence
from oracle_model.scan.candidates import contracts_beside
from oracle_model.toolchain.client_files import require_no_link_out


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("contract", type=Path, metavar="CONTRACT", help="Solidity, Vyper, an artifact or an ABI")
    add("--name", help="which contract, if the file holds several")
    add("--solc", metavar="VERSION", help="default: the project's, or the newest that compiles it")
    add("-o", "--output", type=Path, metavar="FILE", help="write a new file instead of printing")
    add_json_flag(parser)


def run(arguments: argparse.Namespace) -> int:
    output: Path | None = arguments.output
    if output and output.is_file():
        raise InputError(f"{output} exists already; remove it or choose another name")
    if output:
        require_no_link_out(output, "--output")
    folder = output.parent if output else Path()
    subject = subject_at(arguments.contract, folder, arguments.name, solc=arguments.solc)
    subject = replace(subject, project=contracts_beside(subject))
    identity, obstacle = None, None
    with Progress() as progress, open_anvil() as chain:
        learner = Learner(Trials(chain, subject))
        progress("running the contract")
        try:
            draft = completed(learner, stubbed_draft(learner))
        except NotDrafted as error:  # a draft that does not run yet is still worth having
            draft, obstacle = error.draft, str(error)
        else:
            progress("fitting the known models")
            try:
                draft, identity = fitted(learner.trials, draft)
            except InputError as error:
                obstacle = str(error)
    text = draft_toml(subject, draft, identity, obstacle)
    if obstacle:
        note(f"warning: the draft does not run yet: {obstacle}")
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
