"""A finding for someone else: its write-up and its Foundry test, saved with the failure."""

from functools import partial
from pathlib import Path

from oracle_model.chain.forks import Fork
from oracle_model.findings.finding import Finding
from oracle_model.findings.saving import save
from oracle_model.report.foundry.extension import can_extend, extending_project
from oracle_model.report.foundry.writer import foundry_project
from oracle_model.report.markdown import code, finding_sections
from oracle_model.report.provenance import Provenance
from oracle_model.toolchain.abi import checksummed


def hand_over(parent: Path, made: Provenance, finding: Finding) -> Finding:
    """Save the finding in a new folder under `parent`, and return it with its files."""
    assert finding.reproduction is not None
    target, facts = finding.reproduction.trace.target, list(finding.facts)
    if target.address:
        facts.append(f"The contract is at {checksummed(target.address)}.")
    sections, writer = (
        [*finding_sections(finding, facts), *_reproduction(target.fork, made)],
        foundry_project,
    )
    if target.world and target.world.maker and can_extend(finding.reproduction):
        writer = extending_project
        sections.append(
            "The test extends the project's own, and can be copied into its test folder."
        )
    test_files = partial(writer, finding.reproduction, finding.summary)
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
