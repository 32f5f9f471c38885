"""The plain exponential moving average."""

from oracle_model.filters.base import Filter
from oracle_model.filters.fixed_point import WAD, checked_period, div_toward_zero
from oracle_model.filters.gema import Smoothing, smoothing_in_wad


class Ema(Filter):
    """Moves smoothing / (period + 1) of the way to each new price.

    It starts at the first price, or with `mean_seed` at the mean of the first `period` prices.
    """

    def __init__(self, period: int, smoothing: Smoothing = 2, *, mean_seed: bool = False) -> None:
        self._period = checked_period(period)
        self._smoothing = smoothing_in_wad(smoothing, self._period)
        self._seed_length = self._period if mean_seed else 1
        self.reset()

    @property
    def warmup_period(self) -> int:
        return self._seed_length

    def reset(self) -> None:
        super().reset()
        self._total = self._samples = 0

    def _advance(self, price: int) -> int | None:
        if self._value is not None:
            move = (price - self._value) * self._smoothing
            return self._value + div_toward_zero(move, (self._period + 1) * WAD)
        self._total += price
        self._samples += 1
        return self._total // self._samples if self._samples == self._seed_length else None
