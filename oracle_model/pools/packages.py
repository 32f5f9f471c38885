"""Uniswap's own compiled contracts. They are fetched from npm, not shipped, for their licence."""

from functools import cache

from oracle_model.toolchain import tools
from oracle_model.toolchain.artifacts import Artifact, read_artifact

UNISWAP_VERSION = "1.0.1"


@cache
def uniswap(package: str, path: str) -> Artifact:
    """A contract as Uniswap built it."""
    file = tools.npm_package(f"@uniswap/{package}", UNISWAP_VERSION) / path
    return read_artifact(file, file.stem)
