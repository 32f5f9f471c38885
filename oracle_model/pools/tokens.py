"""A pool's two tokens."""

from collections.abc import Sequence
from dataclasses import dataclass

from oracle_model.errors import InputError
from oracle_model.tables import shown


@dataclass(frozen=True, kw_only=True)
class Tokens:
    """Which token is the base. Prices are of a whole base token, in whole quote tokens."""

    base_is_token0: bool = True
    base_decimals: int = 18
    quote_decimals: int = 18
    base_symbol: str = "base"
    quote_symbol: str = "quote"

    @property
    def direction(self) -> int:
        """1 if the price rises with that of token 0, and otherwise -1."""
        return 1 if self.base_is_token0 else -1


def place_of(name: str | None, symbols: Sequence[str]) -> int:
    """The place of the token with this symbol, or called "token1" and so on. None is the first."""
    by_place, wanted = [f"token{n}" for n in range(len(symbols))], (name or "token0").lower()
    places = [n for n, each in enumerate(by_place) if wanted == each]
    places = places or [n for n, each in enumerate(symbols) if wanted == each.lower()]
    if len(places) != 1:
        are_distinct = len({each.lower() for each in symbols}) == len(symbols)
        choices = " or ".join(symbols if are_distinct else by_place)
        raise InputError(f"the base cannot be {shown(name)}; choose {choices}")
    return places[0]
