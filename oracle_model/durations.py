"""Lengths of time for people to read."""

_MOST_PLAIN_SECONDS = 7_199


def duration_text(seconds: int) -> str:
    """Such as "3,600 s", or "304 days 5 h" for two hours and more."""
    return f"{seconds:,} s" if seconds <= _MOST_PLAIN_SECONDS else in_days_and_hours(seconds)


def in_days_and_hours(seconds: int) -> str:
    """It is not rounded, since a finding can turn on one second."""
    days, rest = divmod(seconds, 86_400)
    parts = {"day" if days == 1 else "days": days, "h": rest // 3_600}
    parts |= {"min": rest // 60 % 60, "s": rest % 60}
    return " ".join(f"{count:,} {unit}" for unit, count in parts.items() if count) or "0 s"


def elapsed(seconds: int) -> str:
    """A time such as "+304 days 5 h"."""
    return f"+{seconds} s" if seconds < 600 else f"+{in_days_and_hours(seconds)}"
