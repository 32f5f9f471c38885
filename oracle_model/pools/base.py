"""What a simulation needs of any kind of pool."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import ClassVar, Self

from oracle_model.chain.script import Script
from oracle_model.errors import InputError
from oracle_model.pools.depth import Depth
from oracle_model.pools.exact import ExactPool, State
from oracle_model.pools.floats import FloatPools
from oracle_model.pools.replay import ChainPool
from oracle_model.pools.tokens import Tokens


@dataclass(frozen=True, kw_only=True)
class Pool(ABC):
    """A pool as it is at the start. Prices and money are in WAD."""

    name: ClassVar[str]
    is_constant_product: ClassVar[bool] = False
    """Whether it is an x * y = k pool, for which the cost of a push has a closed form."""
    keeps_ticks: ClassVar[bool] = False
    """Whether it accumulates ticks and not prices, which makes its time average geometric."""
    has_contract: ClassVar[bool] = True
    """Whether `on_chain` can deploy it."""

    tokens: Tokens = field(default_factory=Tokens)
    price: int
    reserve: int
    """The pool's reserve of the quote token."""
    fee: Fraction

    @property
    @abstractmethod
    def depth(self) -> Depth: ...

    @property
    def has_two_tokens(self) -> bool:
        """With more, a trade through a third can move the price for less than `depth` says."""
        return True

    def thinned(self) -> dict[str, Self]:
        """The pool after its largest liquidity has left, by a phrase that says which that is."""
        return {"half of the liquidity leaves": self.with_reserve(self.reserve // 2)}

    def with_reserve(self, reserve: int) -> Self:
        """The pool with all its liquidity scaled to this quote reserve."""
        return replace(self, reserve=reserve)

    @abstractmethod
    def exact(self) -> ExactPool: ...

    @abstractmethod
    def in_floats(self, paths: int, *, is_attacked: bool) -> FloatPools: ...

    def on_chain(self, script: Script, states: Sequence[State], slots: int) -> ChainPool:
        """Deploy the real contract for a replay that passes through `states`.

        `slots` is how many observations the pool must keep for an oracle's window.
        """
        raise InputError(f"--on-chain runs Uniswap's pools, and no {self.name} pool")

    @abstractmethod
    def price_in(self, state: State) -> int: ...

    @abstractmethod
    def tick_in(self, state: State) -> int:
        """The pool's tick in this state, or the tick that Uniswap V3 would have at its price."""
