"""Prices from Uniswap's ticks. Its twin is contracts/libraries/Ticks.sol."""

from oracle_model.filters.oracles.base import Reverted

MAX_TICK = 887_272
_BITS = 96
_STEP_DOWN = (10_000 << _BITS) // 10_001
_OVERFLOW = 0x11


def price_at(tick: int, scale: int) -> int:
    """scale * 1.0001 ** tick, with the power taken in two halves of 96 fractional bits."""
    first = second = _steps_down(abs(tick) // 2)
    if tick % 2:
        second = first * _STEP_DOWN >> _BITS
    if tick < 0:
        return (scale * first >> _BITS) * second >> _BITS
    halfway = (scale << 2 * _BITS) // first
    if halfway >= 2**256:
        raise Reverted("Panic", _OVERFLOW)
    return halfway // second


def _steps_down(steps: int) -> int:
    power, square = 1 << _BITS, _STEP_DOWN
    for bit in range(steps.bit_length()):
        if steps >> bit & 1:
            power = power * square >> _BITS
        square = square * square >> _BITS
    return power
