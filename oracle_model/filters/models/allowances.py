"""How far a correct contract may be from its model merely because it rounds differently.

Two things are allowed for. A contract rounds its state to its own unit on each sample, and an
average with weight w lets such errors pile up to 1/w units. It may also hold its weights in 18
decimals, which errs by a share of the prices that the filter still remembers.
"""

from fractions import Fraction

_WEIGHT_PRECISION = 10**15
"""A weight in 18 decimals errs by 10^-18. This leaves room for a thousand times that."""


class Allowance:
    """Follows one trace. This one serves a model whose value stays among its prices."""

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
    """A value that overshoots passes through zero, where a share of it means nothing."""

    _recent_high = 0

    def after(self, price: int, value: int, time: int) -> int:
        # A high price is forgotten here four times more slowly than in the filter.
        high = max(price, self._recent_high - self._recent_high // (4 * self._memory))
        self._recent_high = high
        from_weights = high * self._memory // _WEIGHT_PRECISION
        return self._rounding + from_weights + max(abs(value), high) * self._share // self._parts
