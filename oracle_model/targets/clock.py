"""The times at which a target may be called."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Clock:
    interval: int
    calendar: bool = False
    min_gap: int
    max_gap: int
    """The most seconds between two steps, and also between two updates."""
    unit: int = 1
    """Every gap is a multiple of this."""
    limits: tuple[int, ...]
    """Durations at which behaviour may change, so that gaps are drawn on either side of them."""
    horizon: int
    """No step comes after this time."""
    longest_without_outage: int | None = None
    """The longest gap between samples that does not restart the contract, if there is a limit."""

    def nearest_valid(self, gap: int) -> int:
        """The gap itself if it is valid. Otherwise the next longer one, or else the longest."""
        whole_units = -(-max(gap, self.min_gap) // self.unit)
        return min(whole_units, self.max_gap // self.unit) * self.unit

    def is_due(self, last_sample: int, now: int) -> bool:
        if self.calendar:
            return now // self.interval > last_sample // self.interval
        return now - last_sample >= self.interval
