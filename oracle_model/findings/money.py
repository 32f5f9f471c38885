"""What a stranger's attack brings in, and from whom."""

from typing import NamedTuple


class Money(NamedTuple):
    """Amounts are in whole units of `token`, at the prices before the attack."""

    token: str
    gain: float
    capital: float
    """The most that the stranger has laid out at one time."""
    loser: str | None
    """The contract that loses most."""
    loss: float
