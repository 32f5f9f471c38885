"""What counts as a valid input, and as agreement with the model."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction

USUAL_MIN_PRICE, USUAL_MAX_PRICE = Fraction(1, 10**6), Fraction(10**12)


@dataclass(frozen=True, kw_only=True)
class Check:
    """What counts as a valid input and as agreement."""

    min_price: Fraction = USUAL_MIN_PRICE
    max_price: Fraction = USUAL_MAX_PRICE
    """The bounds of the price that the model takes, in whole units."""
    exact: bool = False
    tolerance: Fraction = Fraction(1, 10**9)
    allowance: int | None = None
    min_gap: int = 0
    max_gap: int = 2**26
    ignore_warmup: bool = False
    current_reads: bool = False
    waivers: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The reason for each waived probe, by the probe's name."""
