"""When two values count as the same, and when one has moved."""

from dataclasses import dataclass

from oracle_model.targets.target import Target

_ROUNDING = 1e-7
_LEAST_MOVE = 1e-4


@dataclass(frozen=True)
class Tolerance:
    resolution: float = 0
    """The share by which a sound reader of the inputs may be off, as by a pool's ticks."""

    @classmethod
    def of(cls, target: Target) -> "Tolerance":
        return cls(float(sum(source.traits.resolution for source in target.inputs)))

    def differ(self, one: int | None, other: int | None) -> bool:
        """By more than rounding. None is a refusal, which differs from any value."""
        if one is None or other is None:
            return one != other
        return abs(one - other) > 2 + abs(other) * (self.resolution + _ROUNDING)

    @property
    def least_move(self) -> float:
        """The share of a value by which an answer or a call must change it, to count."""
        return _LEAST_MOVE + self.resolution

    def is_move(self, share: float) -> bool:
        return abs(share) > self.least_move
