"""How far a correct contract may be from its model merely because it rounds differently.

Two things are allowed for. A contract rounds its state to its own unit on each sample, and an
average with weight w lets such errors pile up to 1/w units. It may also hold its weights in 18
decimals, which errs by a share of the prices that the filter still remembers.
"""

from fractions import Fraction

_WEIGHT_PRECISION = 10**15
"""A weight in 18 decimals errs by 10^-18. One part in 10^15 allows a thousand times that."""


class Allowance:
    """The error allowed along one trace, for a model whose value stays within its prices' range."""

    def __init__(self, rounding: int, tolerance: Fraction, memory: int) -> None:
        """`rounding` is in WAD, `tolerance` a share of the value, and `memory` in samples."""
        self._rounding = rounding
        self._share, self._parts = tolerance.as_integer_ratio()
        self._memory = max(memory, 1)

    def after(self, price: int, value: int, time: int) -> int:
        """The error in WAD that is allowed after this sample."""
        from_weights = value * self._memory // _WEIGHT_PRECISION
        return self._rounding + from_weights + value * self._share // self._parts


class OvershootAllowance(Allowance):
    """For a model that overshoots. Its value may be near 0, so errors scale with recent highs."""

    _recent_high = 0

    def after(self, price: int, value: int, time: int) -> int:
        # The recent high decays four times more slowly than the filter forgets it.
        high = max(price, self._recent_high - self._recent_high // (4 * self._memory))
        self._recent_high = high
        from_weights = high * self._memory // _WEIGHT_PRECISION
        return self._rounding + from_weights + max(abs(value), high) * self._share // self._parts
