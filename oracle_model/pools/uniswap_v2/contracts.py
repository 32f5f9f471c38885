"""The real factory and pair."""

from fractions import Fraction

from eth_utils.crypto import keccak

from oracle_model.pools.packages import uniswap
from oracle_model.toolchain.abi import created2_address
from oracle_model.toolchain.artifacts import Artifact

FEE = Fraction(3, 1_000)


def v2_artifact(name: str) -> Artifact:
    return uniswap("v2-core", f"build/{name}.json")


def pair_address(factory: bytes, token0: bytes, token1: bytes) -> bytes:
    return created2_address(factory, keccak(token0 + token1), v2_artifact("UniswapV2Pair").code)
