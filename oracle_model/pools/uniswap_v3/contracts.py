"""The real factory and pool."""

from eth_utils.crypto import keccak

from oracle_model.pools.packages import uniswap
from oracle_model.toolchain.abi import created2_address, word
from oracle_model.toolchain.artifacts import Artifact

USUAL_SPACINGS = {100: 1, 500: 10, 3_000: 60, 10_000: 200}
"""The tick spacing of each fee tier. Fees are in millionths."""
MOST_SLOTS = 65_535
_SLOTS_PER_CALL = 600
"""A slot for an observation takes 22,000 gas."""


def v3_artifact(name: str) -> Artifact:
    return uniswap("v3-core", f"artifacts/contracts/{name}.sol/{name}.json")


def pool_address(factory: bytes, token0: bytes, token1: bytes, fee: int) -> bytes:
    salt = keccak(token0.rjust(32, b"\0") + token1.rjust(32, b"\0") + word(fee))
    return created2_address(factory, salt, v3_artifact("UniswapV3Pool").code)


def slots_by_call(slots: int) -> list[int]:
    """What to ask of increaseObservationCardinalityNext in turn, so that each call fits a block."""
    return [*range(_SLOTS_PER_CALL, slots, _SLOTS_PER_CALL), slots]
