"""How a scan's time is shared out."""

import time
from dataclasses import dataclass, field

from oracle_model.durations import duration_text

DEFAULT_SECONDS = 600
MORE_TIME = "give a longer --time-limit, or fewer files with --only"
_FOR_THE_REPORT = 0.01
_LONG_ENOUGH = 120
"""Seconds. Below this, one contract may have all of the time that is left."""


@dataclass(frozen=True)
class TimeLimit:
    seconds: int
    start: float = field(default_factory=time.monotonic)

    @property
    def end(self) -> float:
        return self.start + self.seconds * (1 - _FOR_THE_REPORT)

    @property
    def end_of_worlds(self) -> float:
        """Building and running the tests may take half, so that the audits get the rest."""
        return self.start + self.seconds / 2

    @property
    def is_over(self) -> bool:
        return time.monotonic() >= self.end

    @property
    def not_reached(self) -> str:
        return f"it was not reached within the limit of {duration_text(self.seconds)}; {MORE_TIME}"

    def share(self, rivals: float) -> float:
        """The seconds for a contract that starts now, if so many must share what is left.

        Most need far less than an even share, so each gets at least a tenth of the limit.
        """
        even = (self.end - time.monotonic()) / max(rivals, 1)
        return min(max(even, self.seconds / 10), max(self.seconds / 3, _LONG_ENOUGH))
