"""Uniswap's contracts as it built them. Their licence is why they are fetched, and not shipped."""

from functools import cache

from oracle_model.toolchain import tools
from oracle_model.toolchain.artifacts import Artifact, read_artifact

UNISWAP_VERSION = "1.0.1"


@cache
def uniswap(package: str, path: str) -> Artifact:
    """A contract as Uniswap built it."""
    file = tools.npm_package(f"@uniswap/{package}", UNISWAP_VERSION) / path
    return read_artifact(file, file.stem)
