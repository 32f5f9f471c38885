"""A finding for someone else: its write-up and its Foundry test, saved with the failure."""

from functools import partial
from pathlib import Path

from oracle_model.audit.money.reproduction import Replay
from oracle_model.chain.forks import Fork
from oracle_model.findings.finding import Finding
from oracle_model.findings.mismatch import Reproduction
from oracle_model.findings.saving import save
from oracle_model.report.foundry.attack import attack_project
from oracle_model.report.foundry.extension import can_extend, extending_project
from oracle_model.report.foundry.writer import foundry_project
from oracle_model.report.markdown import code, finding_sections
from oracle_model.report.provenance import Provenance
from oracle_model.toolchain.abi import checksummed


def hand_over(parent: Path, made: Provenance, finding: Finding) -> Finding:
    """Save the finding in a new folder under `parent`, and return it with its files."""
    case, facts = finding.reproduction, list(finding.facts)
    if isinstance(case, Replay):
        fork, extends = case.fork, case.world.maker is not None
        test_files = partial(attack_project, case, finding.summary)
    else:
        assert isinstance(case, Reproduction)
        target = case.trace.target
        fork, extends = target.fork, can_extend(case)
        test_files = partial(
            extending_project if extends else foundry_project, case, finding.summary
        )
        if target.address:
            facts.append(f"The contract is at {checksummed(target.address)}.")
    sections = [*finding_sections(finding, facts), *_reproduction(fork, made)]
    if extends:
        sections.append(
            "The test extends the project's own, and can be copied into its test folder."
        )
    return save(finding, parent, "\n\n".join(sections) + "\n", test_files)


def _reproduction(fork: Fork | None, made: Provenance) -> list[str]:
    flag = " --fork-url URL" if fork else ""
    commands = (
        "oracle-model replay failure.json",
        "oracle-model replay failure.json --forge",
        "forge test --root .",
    )
    return [
        "## Reproduce",
        "In this folder, each of these fails until the contract is fixed. The second runs the "
        "Foundry test with the kit's own forge and solc.",
        code("\n".join(each + flag for each in commands)),
        "It was found by this run:",
        code(made.text),
    ]
