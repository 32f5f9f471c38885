"""How a price moves along one trace."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice, repeat
from random import Random

from oracle_model.filters.fixed_point import rescale
from oracle_model.targets.prices import Answers
from oracle_model.targets.target import Target

MOVES = ("walk", "flat", "crash", "pump", "beside", "tiny", "ends", "bits", "jumps")
_HELD_MOVES = ("flat", "crash", "pump", "bits", "ends")
_BITS = (32, 40, 48, 56, 63, 64, 72, 80, 88, 95, 96, 104, 111, 112, 127, 128)
_RUNS = (1, 2, 4, 8, 20, 60)
_HOLDS = (1, 1, 1, 1, 2, 2, 4, 8, 12, 60)
_OFFSETS = (-20, -3, -2, -1, -1, 0, 1, 1, 2, 11)
_WALK_WIDTHS = (1e-4, 1e-2, 0.05, 0.3)
_CRASHES_IN_BASIS_POINTS = (1, 100, 500, 1_000, 7_000)
_PUMPS_IN_PERCENT = (121, 200, 1_000, 100_000)
_WHOLES = (10, 100, 1_000, 10_000, 10**6, 10**18)
"""The denominators that a constant in a contract may go with, such as 10,000 for basis points."""
_LONGEST_STREAK = 100
_SHARES_OF_LIMIT = (0.2, 0.5, 0.9, 0.99, 1.01, 1.1)


@dataclass(frozen=True, kw_only=True)
class Scale:
    """The unit and the range of the prices on a path."""

    decimals: int
    valid: Answers
    usual: int
    grain: int
    """Every price is a multiple of this."""

    @classmethod
    def of(cls, target: Target) -> "Scale":
        """The lead input's answers or, with a formula, its results in WAD."""
        if target.formula:
            usual = target.prices.price_of(target.prices.usual_quotes)
            return cls(decimals=18, valid=target.prices.valid, usual=usual, grain=1)
        decimals = target.prices.decimals
        # A filter is compared in WAD, so its prices have at most 18 decimals. The kit's oracles get
        # more, to test that they truncate them.
        grain = 1 if target.takes_bad_rounds else rescale(1, 18, decimals) or 1
        valid = target.prices.answers[target.prices.lead]
        return cls(decimals=decimals, valid=valid, usual=target.prices.usual_answer, grain=grain)


class PricePath:
    """An endless series of prices, made of short runs that each have one kind of move."""

    def __init__(
        self,
        target: Target,
        moves: Sequence[str],
        chance: Random,
        model_value: Callable[[], int | None],
    ) -> None:
        """`model_value` gives the model's latest value in WAD, so that prices can aim beside it."""
        self._target, self._chance, self._model_value = target, chance, model_value
        self._scale = scale = Scale.of(target)
        self._low, self._high = scale.valid
        self._wei = rescale(1, 18, scale.decimals) or 1
        self._price = scale.usual if chance.random() < 0.5 else self._anywhere()
        self._moves = list(moves)
        max_move = target.model.rules.max_move if target.model else None
        self._max_move = float(max_move or 0) / 100
        if max_move:  # most other moves would be refused, and so test little
            self._moves += ["limit" for _ in moves]
        if target.constants and tuple(moves) == MOVES:
            self._moves += ["constant", "ratio", "streak"]

    def prices(self) -> Iterator[int]:
        chance, low, high, grain = self._chance, self._low, self._high, self._scale.grain
        low += -low % grain
        while True:
            name = chance.choice(self._moves)
            move: Callable[[], Iterator[int]] = getattr(self, f"_{name}")
            length = chance.choice(_HOLDS if name in _HELD_MOVES else _RUNS)
            for price in islice(move(), None if name == "streak" else length):
                if price < low:
                    price = low
                elif price > high:
                    price = high
                self._price = price = price - price % grain
                yield price

    def _anywhere(self) -> int:
        bits = self._chance.randint(self._low.bit_length(), self._high.bit_length())
        return self._scale.valid.nearest(self._chance.getrandbits(bits) | 1 << bits - 1)

    def _centre(self) -> int:
        """The model's value, or during its warm-up the price."""
        value = self._model_value()
        if value is None:
            return self._price
        return value if self._scale.decimals == 18 else rescale(value, 18, self._scale.decimals)

    def _walk(self) -> Iterator[int]:
        random = self._chance.random
        # The factor has 40 fractional bits, so that a price keeps all its digits.
        width = self._chance.choice(_WALK_WIDTHS) * 2**41
        while True:
            yield self._price * (2**40 + int((random() - 0.5) * width)) >> 40

    def _flat(self) -> Iterator[int]:
        return repeat(self._price)

    def _crash(self) -> Iterator[int]:
        return repeat(self._price * self._chance.choice(_CRASHES_IN_BASIS_POINTS) // 10_000)

    def _pump(self) -> Iterator[int]:
        return repeat(self._price * self._chance.choice(_PUMPS_IN_PERCENT) // 100)

    def _beside(self) -> Iterator[int]:
        """A few wei to either side of the model's own value."""
        random = self._chance.random
        while True:
            yield self._centre() + self._wei * _OFFSETS[int(random() * len(_OFFSETS))]

    def _tiny(self) -> Iterator[int]:
        """A move of 10^-2 to 10^-16, from the model's value or from the price."""
        random = self._chance.random
        while True:
            centre = self._centre() if random() < 0.7 else self._price
            move = centre // 10 ** int(2 + 15 * random())
            yield centre + (move if random() < 0.5 else -move)

    def _ends(self) -> Iterator[int]:
        ends = (self._low, self._low + self._wei, self._high - self._wei, self._high, self._high)
        while True:
            yield from repeat(self._chance.choice(ends), self._chance.choice((1, 1, 30)))

    def _bits(self) -> Iterator[int]:
        """A price near 2^n, where a packed field of the answer, value or WAD would overflow."""
        tops = _field_tops(self._scale, self._target.value_decimals)
        top = self._chance.choice(tops)
        return repeat(top + self._chance.choice((-self._wei, 0, self._wei, top // 2)))

    def _jumps(self) -> Iterator[int]:
        while True:
            yield self._anywhere()

    def _constant(self) -> Iterator[int]:
        """A constant from the contract's code as a price, in any unit that it may be in."""
        chance, constants, scale = self._chance, self._target.constants, self._scale
        while True:
            place = chance.randrange(len(constants))
            number = chance.choice((constants[place], sum(constants[place : place + 2]) // 2))
            unit = chance.choice((scale.decimals, self._target.value_decimals, 18, 0))
            price = rescale(number, unit, scale.decimals) + chance.randint(-1, 1) * self._wei
            yield price if self._low <= price <= self._high else self._price

    def _ratio(self) -> Iterator[int]:
        """A move by a constant from the code, read as percent, basis points or the like."""
        chance, ratios = self._chance, _ratios(self._target.constants)
        while ratios:
            parts, whole = chance.choice(ratios)
            base = self._centre() if chance.random() < 0.7 else self._price
            yield base * parts // whole + chance.choice((-1, 0, 0, 1)) * self._wei

    def _streak(self) -> Iterator[int]:
        """A run of rises, falls or equal prices, one step longer than a constant from the code."""
        counts = [each for each in self._target.constants if each <= _LONGEST_STREAK]
        thousandths = self._chance.choice((999, 1_000, 1_001))
        for _ in range(self._chance.choice(counts or [1]) + 1):
            yield self._price * thousandths // 1_000

    def _limit(self) -> Iterator[int]:
        """Moves just within and just beyond the model's `max_move`, starting from its value."""
        price = self._centre()
        while True:
            share = self._chance.choice(_SHARES_OF_LIMIT) * self._chance.choice((-1, 1))
            moved = price + price * int(share * self._max_move * 2**40) // 2**40
            yield moved
            if abs(share) < 1:
                price = self._price


@lru_cache(maxsize=16)
def _ratios(constants: tuple[int, ...]) -> list[tuple[int, int]]:
    """Price ratios (numerator, denominator) that the constants may stand for.

    Each constant of a plausible size is read as a factor, a rise and a fall, and also one off.
    """
    return [
        (parts + beside, whole)
        for number in constants
        for whole in _WHOLES
        if whole // 1_000 <= number <= 10 * whole
        for parts in (number, whole + number, whole - number)
        for beside in (-1, 0, 1)
        if parts + beside > 0
    ]


@lru_cache(maxsize=256)
def _field_tops(scale: Scale, value_decimals: int) -> list[int]:
    units = (scale.decimals, value_decimals, 18)
    tops = [rescale(2**bits, each, scale.decimals) for bits in _BITS for each in units]
    return [top for top in tops if scale.valid.low < top <= scale.valid.high] or [scale.valid.high]
