"""When a target's model takes its samples, and how many it needs."""

from functools import cached_property
from typing import TYPE_CHECKING

from oracle_model.filters.fixed_point import WAD
from oracle_model.targets.clock import Clock

if TYPE_CHECKING:
    from oracle_model.targets.target import Target

_LONGEST_WARMUP = 40_000


class Sampling:
    def __init__(self, target: "Target") -> None:
        self._target = target

    @cached_property
    def clock(self) -> Clock:
        model, interval = self._target.model, self._target.interval or 0
        limits = [interval] * 3 if interval else []
        if model and model.period_in_seconds:
            limits.append(model.period)
        # What two updates in one block do is defined by an interval, or by a model of time.
        shares_blocks = self._target.interval is not None or (model is not None and model.timed)
        if self._target.takes_bad_rounds:  # no model says what must happen
            shares_blocks = True
        elif model and model.rules.includes_multiple:
            shares_blocks = False  # two rounds in one second make the sample ambiguous
        return Clock(
            interval=interval,
            calendar=model is not None and model.rules.calendar,
            min_gap=max(self._target.check.min_gap, 0 if shares_blocks else 1),
            max_gap=self._target.check.max_gap,
            unit=self._target.description.contract.block_time or 1,
            limits=(*limits, 2**8, 2**16, 2**24),
            horizon=2**32 - 1,  # in 2106, so that a contract may hold a time in 32 bits
        )

    @cached_property
    def usual_gap(self) -> int:
        """Seconds after which a sample is due."""
        return self.clock.nearest_valid(
            max(self._target.interval or 0, self._target.check.min_gap) or 12
        )

    @cached_property
    def steady_gap(self) -> int:
        """A gap with which a window of time fills in a few dozen samples."""
        spread = (
            self._target.model.period // 30
            if self._target.model and self._target.model.period_in_seconds
            else 0
        )
        return self.clock.nearest_valid(max(self.usual_gap, spread))

    @cached_property
    def sees_history(self) -> bool:
        """Whether the model takes every price of the input, and not just those at updates."""
        assert self._target.model is not None
        if self._target.model.rules.history is not None:
            return self._target.model.rules.history
        from_pool = (
            self._target.inputs[self._target.prices.lead].traits.keeps_running_total
            and self._target.model.integrates
        )
        return from_pool or not self._target.updates

    @property
    def fills_in(self) -> bool:
        """Whether each multiple of the interval is a sample, taken from the input's history.

        An average of a running total needs none of that: its updates only set its checkpoints.
        """
        model = self._target.model
        if model is None or not model.rules.calendar or (model.integrates and self._target.updates):
            return False
        return self.sees_history

    @property
    def has_unknown_past(self) -> bool:
        """Whether its value rests on prices from before a trace: its own, or a real pool's."""
        lead = self._target.inputs[self._target.prices.lead]
        on_real_pool = lead.traits.keeps_running_total and lead.address is not None
        return self._target.address is not None or (on_real_pool and self.sees_history)

    @cached_property
    def warmup_steps(self) -> int:
        """How many steady samples come before the model's first value, where that is known."""
        if self._target.model is None:
            return 0
        tracker, gap = (
            (self._target.model.faulty_tracker or self._target.model.tracker)(),
            self.steady_gap,
        )
        for count in range(_LONGEST_WARMUP):
            if tracker.sample(100 * WAD + count % 2, count * gap) is not None:
                return count
        return 0

    @cached_property
    def window_steps(self) -> int | None:
        """How many steady samples replace the model's whole window, if it has one."""
        return self._target.model.window_samples(self.steady_gap) if self._target.model else None
