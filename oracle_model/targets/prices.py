"""A target's prices: which inputs move, within what range, and the price that they make."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD, rescale
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.observed import Observed
from oracle_model.targets.formula import Formula, product_formula
from oracle_model.targets.limits import USUAL_MAX_PRICE, USUAL_MIN_PRICE, Check
from oracle_model.targets.market import SPREAD, Market, Powers, Tie, implied_answer

_ROOM = 20
"""A usual price leaves room to move by this factor either way."""


class Answers(NamedTuple):
    """The valid answers of one input, both ends included."""

    low: int
    high: int

    def nearest(self, answer: int) -> int:
        return min(max(answer, self.low), self.high)


@dataclass(frozen=True, eq=False, kw_only=True)
class Prices:
    inputs: tuple[Input, ...]
    market: Market
    formula: Formula | None
    check: Check
    parameters: tuple[range, ...]
    """What each parameter can hold that is handed "$price"."""
    kept_decimals: int
    """The fewest decimals among the model's, and those of the contract's state and value."""

    @cached_property
    def are_observed(self) -> bool:
        """Whether a price comes from what the calls do, and cannot be set."""
        return any(isinstance(source, Observed) for source in self.inputs)

    @cached_property
    def moving(self) -> tuple[int, ...]:
        """The positions of the inputs that move, and follow no other."""
        return tuple(position for position in self.free if self.inputs[position].moves)

    @cached_property
    def free(self) -> tuple[int, ...]:
        """The positions of the inputs with a price that follows no other, steady or not."""
        priced = (place for place, each in enumerate(self.inputs) if each.traits.has_price)
        return tuple(position for position in priced if not self.market.follows(position))

    @cached_property
    def feeds(self) -> tuple[int, ...]:
        """The positions of the inputs whose prices come in dated rounds."""
        traits = (source.traits for source in self.inputs)
        return tuple(place for place, own in enumerate(traits) if own.dated and own.has_price)

    @cached_property
    def lead(self) -> int:
        """The position of the first moving input that the model uses. Its answer is "$price"."""
        counted = [
            p for p in self.moving if not self.formula or self.inputs[p].id in self.formula.ids
        ]
        return (*counted, *self.moving, *self.free)[0]

    @property
    def decimals(self) -> int:
        return self.inputs[self.lead].decimals

    def showable(self, position: int) -> range:
        """The answers that can reach the contract from this input at all, sound or not."""
        ranges = [self.inputs[position].traits.showable]
        if position == self.lead:
            ranges += self.parameters
        return range(max(each.start for each in ranges), min(each.stop for each in ranges))

    @cached_property
    def answers(self) -> tuple[Answers, ...]:
        """The valid answers of each input."""
        answers = list(map(self._valid_answers, range(len(self.inputs))))
        for follower, ((leader, power), *others) in self._moving_ties:
            if others or not self.inputs[leader].moves:
                continue
            # Narrow the leader's range to prices that the input tied to it can show too.
            units = (10 ** self.inputs[each].decimals for each in (leader, follower))
            unit, its_unit = units
            low, high = sorted(Fraction(e, its_unit) ** power * unit for e in answers[follower])
            own = answers[leader]
            answers[leader] = Answers(max(own.low, math.ceil(low)), min(own.high, math.floor(high)))
        return tuple(answers)

    def _valid_answers(self, position: int) -> Answers:
        source = self.inputs[position]
        if not source.moves:
            return Answers(source.steady or 0, source.steady or 0)
        # The model holds 18 decimals, and the contract must be able to show the price.
        least = max(10 ** max(source.decimals - self.kept_decimals, 0), source.sound.start)
        possible = Answers(least, min(source.sound.stop, self.showable(position).stop) - 1)
        low, high = self.check.min_price, self.check.max_price
        if self.formula or self.market.follows(position):
            low, high = USUAL_MIN_PRICE, USUAL_MAX_PRICE
        scale: int = 10**source.decimals
        low_answer = max(source.lowest or -(-low * scale // 1), source.traits.showable.start)
        high_answer = source.highest or high * scale // 1
        return Answers(possible.nearest(low_answer), possible.nearest(high_answer))

    def price_of(self, quotes: Sequence[Quote]) -> int:
        """The WAD price that the model takes when the inputs show these quotes."""
        if self.formula is None:
            return self.inputs[self.lead].price_of(quotes[self.lead].answer)
        pairs = zip(self.inputs, quotes, strict=True)
        return self.formula.value({source.id: source.price_of(q.answer) for source, q in pairs})

    @cached_property
    def valid(self) -> Answers:
        """The valid results of a formula, in WAD."""
        least = 10 ** (18 - self.kept_decimals)
        low, high = self.check.min_price * WAD, self.check.max_price * WAD
        return Answers(max(-(-low // 1), least), high // 1)

    def has_valid_price(self, quotes: Sequence[Quote]) -> bool:
        """Whether the inputs agree where they must, and the formula gives a valid result."""
        if self._moving_ties and not all(self._agrees(tie, quotes) for tie in self._moving_ties):
            return False
        return not self.formula or self.valid.low <= self.price_of(quotes) <= self.valid.high

    def product_of(self, powers: Powers) -> Formula:
        return product_formula([(self.inputs[position].id, power) for position, power in powers])

    def aligned(self, quotes: Sequence[Quote]) -> tuple[Quote, ...]:
        """The quotes, with each input that follows others at the price that those imply."""
        aligned = list(quotes)
        for tie in self._moving_ties:
            answer, quote = round(implied_answer(tie, self.inputs, quotes)), quotes[tie.position]
            grain = rescale(1, 18, self.inputs[tie.position].decimals) or 1
            aligned[tie.position] = Quote(answer - answer % grain, quote.age, quote.condition)
        return tuple(aligned)

    @cached_property
    def _moving_ties(self) -> list[Tie]:
        return [tie for tie in self.market.ties if self.inputs[tie.position].moves]

    def _agrees(self, tie: Tie, quotes: Sequence[Quote]) -> bool:
        answer, (low, high) = quotes[tie.position].answer, self.answers[tie.position]
        implied = implied_answer(tie, self.inputs, quotes)
        return low <= answer <= high and abs(answer - implied) <= implied * SPREAD

    def quotes_for(self, price: int, quotes: Sequence[Quote], position: int) -> tuple[Quote, ...]:
        """The quotes with one answer scaled, so as to bring the formula nearest to a WAD price."""
        present, answer = max(self.price_of(quotes), 1), quotes[position].answer
        grain = rescale(1, 18, self.inputs[position].decimals) or 1

        def with_answer(scaled: int) -> tuple[Quote, ...]:
            quote = Quote(self.answers[position].nearest(scaled - scaled % grain))
            return self.aligned([*quotes[:position], quote, *quotes[position + 1 :]])

        # The input may be a factor of the formula, or a divisor.
        as_factor = with_answer(answer * price // present)
        error = abs(self.price_of(as_factor) - price)
        if error < abs(present - price):
            return as_factor
        as_divisor = with_answer(answer * present // max(price, 1))
        return as_divisor if abs(self.price_of(as_divisor) - price) < error else as_factor

    @cached_property
    def usual_quotes(self) -> tuple[Quote, ...]:
        """Round prices well inside the valid ranges."""
        quotes = tuple(
            Quote(
                _round_within(
                    answers, source.usual or source.traits.usual_price * 10**source.decimals
                )
            )
            for source, answers in zip(self.inputs, self.answers, strict=True)
        )
        quotes = self._in_one_market(quotes)
        if self.formula is None or not self.moving:
            return quotes
        price = _round_within(self.valid, self.price_of(quotes))
        for position in self.moving:
            if self.price_of(quotes) != price:
                quotes = self.quotes_for(price, quotes, position)
        if not self.has_valid_price(quotes):
            raise InputError("price in [model] cannot be brought within min_price and max_price")
        return quotes

    def _in_one_market(self, preferred: tuple[Quote, ...]) -> tuple[Quote, ...]:
        """The preferred quotes, made to agree with the ties.

        If a tied input cannot show the price that its leaders imply, a leader is moved instead.
        """
        quotes = self.aligned(preferred)
        for tie in self._moving_ties:
            for position, power in tie.powers:
                if not self._agrees(tie, quotes):
                    ratio = preferred[tie.position].answer / implied_answer(
                        tie, self.inputs, quotes
                    )
                    answer = self.answers[position].nearest(
                        round(quotes[position].answer * ratio**power)
                    )
                    quotes = self.aligned(
                        [*quotes[:position], Quote(answer), *quotes[position + 1 :]]
                    )
        for tie in self._moving_ties:
            if not self._agrees(tie, quotes):
                raise InputError(
                    f"by its pair, the input {self.inputs[tie.position].id} follows "
                    f"{self.product_of(tie.powers).text}, but it cannot show their price; "
                    "check pair, steady, min_price, max_price and decimals"
                )
        return quotes

    @property
    def usual_answer(self) -> int:
        return self.usual_quotes[self.lead].answer

    def allows(self, quotes: Sequence[Quote], gap: int) -> bool:
        """Whether the inputs may show these quotes at a step, so that the model must hold."""
        for source, answers, quote in zip(self.inputs, self.answers, quotes, strict=True):
            if quote.condition or not answers.low <= quote.answer <= answers.high:
                return False
            if not 0 <= quote.age <= oldest_age(source, gap):
                return False
        return self.are_observed or self.has_valid_price(quotes)


def oldest_age(source: Input, gap: int) -> int:
    """The greatest age that a valid round can have at a step `gap` seconds after the one before.

    The round is within the heartbeat, and is dated after the earlier step, which did not see it.
    """
    if not source.traits.dated:
        return 0
    return max(min(source.heartbeat or source.assumed_heartbeat, gap - 1), 0)


def _round_within(answers: Answers, preferred: int) -> int:
    low, high = answers
    if low * _ROOM <= preferred <= high // _ROOM:
        return preferred
    power_of_ten: int = 10 ** ((len(str(low)) + len(str(high)) - 2) // 2)
    return power_of_ten if low < power_of_ten < high else (low + high) // 2
