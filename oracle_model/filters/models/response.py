"""A contract's step response: its values after a lasting move, used to guess its model."""

import math
from dataclasses import dataclass

_NOISE = 1e-3
"""A shortfall below this share of the move is ignored. A Uniswap tick is 1.4e-4 of a doubling."""


@dataclass(frozen=True, kw_only=True)
class StepResponse:
    gap: int
    """Seconds between the samples."""
    move: float
    """The new price, as a multiple of the old."""
    values: tuple[float, ...]
    """The value after each sample of the new price, as a multiple of the value before."""

    def shares(self, *, geometric: bool = False) -> list[float]:
        """How much of the move each value has made."""
        if geometric:
            return [math.log(max(each, 1e-99)) / math.log(self.move) for each in self.values]
        return [(each - 1) / (self.move - 1) for each in self.values]

    @property
    def first_move(self) -> int | None:
        """The number of the first sample that moves the value at all."""
        return next((n for n, share in enumerate(self.shares(), 1) if abs(share) > 1e-9), None)

    @property
    def arrival(self) -> int | None:
        """The number of the first sample at which the value has made the whole move."""
        return next((n for n, share in enumerate(self.shares(), 1) if share > 1 - _NOISE), None)

    def last_partial(self, *, geometric: bool = False) -> tuple[int, float] | None:
        """The number and the share of the last sample that has made some of the move, under 90%.

        A period is estimated most precisely from that sample.
        """
        shares = enumerate(self.shares(geometric=geometric), 1)
        partial = [(number, share) for number, share in shares if 1e-9 < share < 0.9]
        return partial[-1] if partial else None


def round_numbers(estimate: float) -> list[int]:
    """Whole numbers near an estimate in seconds, with whole hours, minutes and tens first."""
    if not 0.5 <= estimate < 1e12:
        return []
    chosen = [round(estimate / unit) * unit for unit in (3_600, 60, 10)]
    near = [each for each in chosen if abs(each / estimate - 1) < 2e-3]
    return list(dict.fromkeys([*near, round(estimate)]))
