"""What the feed says along one trace."""

from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from itertools import islice, repeat
from random import Random

from oracle_model.targets.target import rescale
from oracle_model.verify.referee import Referee
from oracle_model.verify.results import Step

MOVES = ("walk", "flat", "crash", "pump", "beside", "tiny", "ends", "bits", "jumps")
_BITS = (32, 40, 48, 56, 63, 64, 72, 80, 88, 95, 96, 104, 111, 112, 127, 128)
_RUNS = (1, 2, 4, 8, 20, 60)
_HOLDS = (1, 1, 1, 1, 2, 2, 4, 8, 12, 60)
_OFFSETS = (-20, -3, -2, -1, -1, 0, 1, 1, 2, 11)
_INT256 = 2**255


class Market:
    """Answers in the feed's units, in runs of one move after another."""

    def __init__(self, referee: Referee, moves: Sequence[str], chance: Random) -> None:
        target = referee.target
        self._referee, self._moves, self._chance = referee, moves, chance
        self._decimals = target.price_decimals
        self._low, self._high = target.check.min_answer, target.check.max_answer
        self._wei = rescale(1, 18, self._decimals) or 1
        # A filter is compared in WAD, so it gets no digits beyond. A whole oracle must drop them.
        self._grain = 1 if target.whole else self._wei
        self._price = target.usual_answer if chance.random() < 0.5 else self._anywhere()

    def answers(self) -> Iterator[int]:
        chance, low, high, grain = self._chance, self._low, self._high, self._grain
        low += -low % grain
        while True:
            name = chance.choice(self._moves)
            move: Callable[[], Iterator[int]] = getattr(self, f"_{name}")
            lengths = _HOLDS if name in ("flat", "crash", "pump", "bits", "ends") else _RUNS
            for price in islice(move(), chance.choice(lengths)):
                price = low if price < low else high if price > high else price
                self._price = price - price % grain
                yield self._price

    def _anywhere(self) -> int:
        bits = self._chance.randint(self._low.bit_length(), self._high.bit_length())
        return min(max(self._chance.getrandbits(bits) | 1 << bits - 1, self._low), self._high)

    def _walk(self) -> Iterator[int]:
        random = self._chance.random
        width = self._chance.choice((1e-4, 1e-2, 0.05, 0.3)) * 2**41
        while True:
            yield self._price * (2**40 + int((random() - 0.5) * width)) >> 40

    def _flat(self) -> Iterator[int]:
        return repeat(self._price)

    def _crash(self) -> Iterator[int]:
        return repeat(self._price * self._chance.choice((1, 100, 500, 1_000, 7_000)) // 10_000)

    def _pump(self) -> Iterator[int]:
        return repeat(self._price * self._chance.choice((121, 200, 1_000, 100_000)) // 100)

    def _beside(self) -> Iterator[int]:
        """A few wei to either side of the model's own value."""
        while True:
            value = self._referee.value
            centre = self._price if value is None else rescale(value, 18, self._decimals)
            yield centre + self._wei * _OFFSETS[int(self._chance.random() * len(_OFFSETS))]

    def _tiny(self) -> Iterator[int]:
        """A move too small to notice, from the model's value or from the price."""
        while True:
            value = self._referee.value
            from_value = value is not None and self._chance.random() < 0.7
            centre = rescale(value or 0, 18, self._decimals) if from_value else self._price
            move = centre // 10 ** int(2 + 15 * self._chance.random())
            yield centre + (move if self._chance.random() < 0.5 else -move)

    def _ends(self) -> Iterator[int]:
        ends = (self._low, self._low + self._wei, self._high - self._wei, self._high, self._high)
        while True:
            yield from repeat(self._chance.choice(ends), self._chance.choice((1, 1, 30)))

    def _bits(self) -> Iterator[int]:
        """Around the top of a packed field, whether that holds the answer, the value or WAD."""
        shown = self._referee.target.value_decimals
        top = self._chance.choice(_field_tops(self._decimals, shown, self._low, self._high))
        return repeat(top + self._chance.choice((-self._wei, 0, self._wei, top // 2)))

    def _jumps(self) -> Iterator[int]:
        while True:
            yield self._anywhere()


@lru_cache(maxsize=256)
def _field_tops(decimals: int, value_decimals: int, low: int, high: int) -> list[int]:
    units = (decimals, value_decimals, 18)
    tops = [rescale(2**bits, each, decimals) for bits in _BITS for each in units]
    return [top for top in tops if low < top <= high] or [high]


def play(
    referee: Referee,
    times: Sequence[tuple[int, bool]],
    moves: Sequence[str],
    faults: float,
    chance: Random,
) -> None:
    """Give a referee a step for each time. A share `faults` of them has an odd feed round."""
    take, random = referee.take, chance.random
    for (gap, update), answer in zip(times, Market(referee, moves, chance).answers(), strict=False):
        if faults and random() < faults:
            take(_odd_round(Step(gap, answer, 0, update), referee, chance))
        else:
            take(Step(gap, answer, 0, update))


def _odd_round(step: Step, referee: Referee, chance: Random) -> Step:
    target = referee.target
    if chance.random() < 0.4:
        low, high = target.check.min_answer, target.check.max_answer
        answers = (0, 0, -1, -step.answer, -_INT256, _INT256 - 1, high + 1, low - 1, 2**128 + low)
        step = step._replace(answer=min(chance.choice(answers), _INT256 - 1))
        if chance.random() < 0.8:
            return step
    limit, now = target.settings[-2], referee.time + step.gap
    ages = (limit - 1, limit, limit + 1, chance.randint(0, limit), 1, -1, -limit, -(2**48), now)
    return step._replace(age=min(chance.choice(ages), now))
