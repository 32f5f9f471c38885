"""Money, shares and durations for people to read."""

import math
from collections.abc import Sequence

from oracle_model.filters.fixed_point import WAD


def money(amount: float | None) -> str:
    if amount is None:
        return "-"
    if abs(amount) >= 1e18:
        return f"{amount:.4g}"
    return f"{round(amount):,}" if abs(amount) >= 100 or abs(amount) < 0.005 else f"{amount:.2f}"


def wad_money(amount: int) -> str:
    return money(amount / WAD)


def listed(labels: Sequence[str]) -> str:
    if len(labels) < 2:
        return labels[0] if labels else "none of these oracles"
    return f"{', '.join(labels[:-1])} and {labels[-1]}"


def signed_percent(share: float) -> str:
    if abs(share) >= 1e6:
        return f"{share * 100:+.3g}%"
    return f"{share * 100:+,.{1 if abs(share) < 10 else 0}f}%" if abs(share) >= 5e-4 else "0%"


def span(seconds: int) -> str:
    for unit, size in (("d", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 2 * size:
            return (
                f"{seconds / size:.3g} {unit}" if seconds < 999 * size else f"{seconds // size} d"
            )
    return f"{seconds} s"


def finite(number: float) -> float | None:
    """The number, or None if it is infinite or NaN, which JSON cannot hold."""
    return number if math.isfinite(number) else None


def elapsed(seconds: int) -> str:
    """A time such as "+304 days 5 h". It is not rounded, since a finding can turn on one second."""
    if seconds < 600:
        return f"+{seconds} s"
    days, rest = divmod(seconds, 86_400)
    parts = {"day" if days == 1 else "days": days, "h": rest // 3_600}
    parts |= {"min": rest // 60 % 60, "s": rest % 60}
    return "+" + " ".join(f"{count:,} {unit}" for unit, count in parts.items() if count)
