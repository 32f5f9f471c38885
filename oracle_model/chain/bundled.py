"""The kit's own contracts, which ship as source and are compiled once for each content."""

import hashlib
import json
from collections.abc import Mapping
from functools import cache
from pathlib import Path

from oracle_model.chain import tools
from oracle_model.chain.artifacts import Artifact, from_entry
from oracle_model.chain.compiler import Settings, compile_sources
from oracle_model.files import write_text

# ape-config.yaml and foundry.toml hold the same settings.
SETTINGS = Settings(evm_version="shanghai", via_ir=True, runs=1_000_000)
ORACLES = {"gema": "GemaOracle", "tema": "TemaOracle", "hema": "HemaOracle"}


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


def build(texts: Mapping[str, str]) -> dict[str, Artifact]:
    """Compile sources with the kit's settings."""
    return _artifacts(compile_sources(texts, SETTINGS))


def bundled(name: str) -> Artifact:
    return _all()[name]


@cache
def _all() -> dict[str, Artifact]:
    texts = sources()
    key = json.dumps([SETTINGS.version, SETTINGS.request(texts)]).encode()
    path = tools.cache_folder() / f"contracts-{hashlib.sha256(key).hexdigest()[:24]}.json"
    try:
        output = json.loads(path.read_bytes())
    except (OSError, ValueError):
        output = compile_sources(texts, SETTINGS)
        write_text(path, json.dumps(output))
    return _artifacts(output)


def _artifacts(output: Mapping[str, Mapping[str, Mapping[str, object]]]) -> dict[str, Artifact]:
    return {
        name: from_entry(name, entry) for file in output.values() for name, entry in file.items()
    }
