"""The kit's own contracts, which ship as source and are compiled once for each content."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from pathlib import Path

from oracle_model.toolchain.artifacts import Artifact, from_entry
from oracle_model.toolchain.compiler import Settings, build_sources

# ape-config.yaml and foundry.toml hold the same settings.
SETTINGS = Settings(evm_version="shanghai", via_ir=True, runs=1_000_000)
# A Foundry test runs the mocks on the client's EVM, which may be from before PUSH0.
MOCK_SETTINGS = Settings(evm_version="london", via_ir=True, runs=1_000_000)


def contracts_folder() -> Path:
    """Inside the package when it is installed from a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    inside = package / "contracts"
    return inside if inside.is_dir() else package.parent / "contracts"


def sources() -> dict[str, str]:
    """Each Solidity file's text, by its path from the contracts folder."""
    folder = contracts_folder()
    return {
        path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8")
        for path in sorted(folder.rglob("*.sol"))
        if ".cache" not in path.relative_to(folder).parts
    }


def build(texts: Mapping[str, str], settings: Settings = SETTINGS) -> dict[str, Artifact]:
    """Compile sources, and give each contract by its name."""
    built = build_sources(texts, settings)
    return {
        name: replace(from_entry(name, entry), source_map=built.source_map(unit, name))
        for unit, entries in built.contracts.items()
        for name, entry in entries.items()
    }


def bundled(name: str) -> Artifact:
    """One of the kit's oracles."""
    return _oracles()[name]


def mock(name: str) -> Artifact:
    """One of the contracts in testing/."""
    return _mocks()[name]


@cache
def _oracles() -> dict[str, Artifact]:
    return build({name: text for name, text in sources().items() if not _is_mock(name)})


@cache
def _mocks() -> dict[str, Artifact]:
    return build({name: text for name, text in sources().items() if _is_mock(name)}, MOCK_SETTINGS)


def _is_mock(name: str) -> bool:
    return name.startswith("testing/")
