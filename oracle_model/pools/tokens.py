"""A pool's two tokens."""

from dataclasses import dataclass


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
