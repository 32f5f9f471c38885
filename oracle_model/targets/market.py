"""How a target's inputs relate, given that each asset has just one price.

Some inputs move freely. The others are tied: their pair can be derived from those of the free ones,
as BTC/USD from BTC/ETH and ETH/USD.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from oracle_model.errors import InputError
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.pairs import Pair

SPREAD = Fraction(1, 1_000)
"""Sound sources of one price differ by at most this share."""
_STEADY_SPREAD = Fraction(1, 100)
_MOST_INPUTS_PEGGED = 8

Powers = tuple[tuple[int, int], ...]
"""A product of prices: the position of each input, with 1 if it multiplies and -1 if it divides."""


class Tie(NamedTuple):
    """An input whose price follows from those of others."""

    position: int
    powers: Powers


@dataclass(frozen=True, kw_only=True)
class Market:
    ties: tuple[Tie, ...] = ()
    route: Powers | None = None
    """The product of inputs that gives the contract's own pair, if one is known."""
    pegs: tuple[Pair, ...] = ()
    """The pairs of assets that `route` assumes to be worth the same, as no input links them."""

    def follows(self, position: int) -> bool:
        return any(each.position == position for each in self.ties)

    def moved_with(self, position: int) -> Powers:
        """The input and all that must move with it. A tied input moves its first leader too."""
        free, sign = next((e.powers[0] for e in self.ties if e.position == position), (position, 1))
        powers = {free: 1} | {tie.position: dict(tie.powers).get(free, 0) for tie in self.ties}
        others = ((each, sign * power) for each, power in powers.items() if each != position)
        return (position, 1), *(each for each in others if each[1])


def price_by(powers: Powers, inputs: Sequence[Input], quotes: Sequence[Quote]) -> Fraction:
    """The product of the inputs' prices that `powers` describes, in whole units."""
    above = below = 1
    for position, power in powers:
        answer, unit = max(quotes[position].answer, 1), 10 ** inputs[position].decimals
        above, below = (
            (above * answer, below * unit) if power > 0 else (above * unit, below * answer)
        )
    return Fraction(above, below)


def implied_answer(tie: Tie, inputs: Sequence[Input], quotes: Sequence[Quote]) -> Fraction:
    unit: int = 10 ** inputs[tie.position].decimals
    return price_by(tie.powers, inputs, quotes) * unit


def market_of(inputs: Sequence[Input], claimed: Pair | None, counted: Collection[str]) -> Market:
    """Work out the ties and the route from the inputs' pairs, for a contract that prices `claimed`.

    Of two like inputs with one pair, the one in `counted`, which the model's formula names, is
    free.
    """

    def rank(position: int) -> tuple[bool, ...]:
        source = inputs[position]
        is_observed = isinstance(source, Observed)
        return is_observed, source.moves, source.id not in counted, source.traits.is_real

    free: dict[int, Pair] = {}
    ties = []
    for position in sorted(range(len(inputs)), key=rank):
        if (pair := inputs[position].pair) is None:
            continue
        powers = _path(free, pair)
        if powers is None:
            free[position] = pair
        elif not isinstance(inputs[position], Observed):  # its trades set its price
            ties.append(Tie(position, powers))
            _require_agreement(ties[-1], inputs)
    route = _path(free, claimed) if claimed else None
    if claimed and route is None and all(each.pair for each in inputs if each.traits.has_price):
        route, pegs = _with_pegs(free, claimed)
        return Market(ties=tuple(ties), route=route, pegs=pegs)
    return Market(ties=tuple(ties), route=route)


def _path(pairs: dict[int, Pair], wanted: Pair) -> Powers | None:
    paths: dict[str, Powers] = {wanted.base: ()}
    reached = [wanted.base]
    for asset in reached:
        for position, (base, quote) in pairs.items():
            for start, end, power in ((base, quote, 1), (quote, base, -1)):
                if start == asset and end not in paths:
                    paths[end] = (*paths[asset], (position, power))
                    reached.append(end)
    return paths.get(wanted.quote)


def _require_agreement(tie: Tie, inputs: Sequence[Input]) -> None:
    source = inputs[tie.position]
    if source.steady is None:
        return
    implied = implied_answer(tie, inputs, [Quote(each.steady or 0) for each in inputs])
    if abs(source.steady / implied - 1) > _STEADY_SPREAD:
        others = " and ".join(inputs[position].id for position, _ in tie.powers)
        raise InputError(
            f"pair and steady in the input {source.id} contradict those of {others}, by which "
            f"{source.pair} is {float(implied / 10**source.decimals):.6g}"
        )


def _with_pegs(free: dict[int, Pair], claimed: Pair) -> tuple[Powers | None, tuple[Pair, ...]]:
    """The product of inputs that needs the fewest pegs, and of those the longest."""
    if not 0 < len(free) <= _MOST_INPUTS_PEGGED:
        return None, ()
    routes = (
        tuple((position, sign) for position, sign in zip(free, signs, strict=True) if sign)
        for signs in product((1, -1, 0), repeat=len(free))
        if any(signs)
    )

    def pegs(route: Powers) -> tuple[Pair, ...]:
        return _pegs(((free[position], power) for position, power in route), claimed)

    best = min(routes, key=lambda route: (len(pegs(route)), -len(route)))
    return best, pegs(best)


def _pegs(factors: Iterable[tuple[Pair, int]], claimed: Pair) -> tuple[Pair, ...]:
    """The pairs that the factors must still be multiplied by, to give the claimed one."""
    bases, quotes = [claimed.base], [claimed.quote]
    for pair, power in factors:
        bases.append(pair.quote if power > 0 else pair.base)
        quotes.append(pair.base if power > 0 else pair.quote)
    for asset in list(bases):
        if asset in quotes:
            bases.remove(asset)
            quotes.remove(asset)
    # The claimed base goes with an input's base, and the claimed quote with an input's quote.
    return tuple(map(Pair, bases, reversed(quotes)))
