"""A target, once it has been read and checked."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, NamedTuple, Self

from oracle_model.calls.arguments import Price, leaves
from oracle_model.calls.functions import Call, ValuePlace
from oracle_model.chain.calls import USUAL_BLOCK_TIME, Outcome
from oracle_model.chain.forks import Fork
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.chain.setup import SENDER
from oracle_model.chain.worlds import World
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import WAD, rescale
from oracle_model.filters.models.base import Model
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.observed import Observed
from oracle_model.inputs.pairs import Pair
from oracle_model.targets.clock import Clock
from oracle_model.targets.formula import Formula, product_formula
from oracle_model.targets.market import SPREAD, Market, Powers, Tie, implied_answer
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import Abi, selector
from oracle_model.toolchain.code import Code

SIGNER_ID = "signer"
_TRADE_NAMES = ("swap", "trade", "exchange")
USUAL_MIN_PRICE, USUAL_MAX_PRICE = Fraction(1, 10**6), Fraction(10**12)
_LONGEST_WARMUP = 40_000
_ROOM = 20
"""A usual price leaves room to move by this factor either way."""


@dataclass(frozen=True, kw_only=True)
class Contract:
    """Something to deploy, and the calls that follow."""

    id: str
    code: Code
    args: tuple[Any, ...] = ()
    setup: tuple[Call, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Check:
    """What counts as a valid input and as agreement."""

    min_price: Fraction = USUAL_MIN_PRICE
    max_price: Fraction = USUAL_MAX_PRICE
    """The bounds of the price that the model takes, in whole units."""
    exact: bool = False
    tolerance: Fraction = Fraction(1, 10**9)
    allowance: int | None = None
    min_gap: int = 0
    max_gap: int = 2**26
    ignore_warmup: bool = False
    current_reads: bool = False
    waivers: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The reason for each waived probe, by the probe's name."""


class Answers(NamedTuple):
    """The valid answers of one input, both ends included."""

    low: int
    high: int

    def nearest(self, answer: int) -> int:
        return min(max(answer, self.low), self.high)


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    genesis: ClassVar[int] = GENESIS_TIME
    """The time at which its chain should start."""
    takes_bad_rounds: ClassVar[bool] = False
    """Whether its model also says what it does on stale and invalid rounds."""

    name: str
    abi: Abi
    compiler: str | None = None
    """What built the code that is tested, where that is known."""
    code: Code | None = None
    """Of the contract under test. If that has an `address`, the chain's code may be another."""
    contracts: tuple[Contract, ...]
    """In the order of deployment. The one under test is absent if it has an `address`."""
    inputs: tuple[Input, ...]
    updates: tuple[Call, ...]
    """Empty if the contract is only read."""
    read: Call
    place: ValuePlace
    check: Check = Check()
    actions: tuple[Call, ...] = ()
    setup: tuple[Call, ...] = ()
    address: bytes | None = None
    fork_block: int | None = None
    """The block that its file pins a fork to."""
    fork: Fork | None = None
    """The live chain that it runs on, which `on_fork` sets."""
    world: World | None = None
    sender: bytes = SENDER
    value_decimals: int = 18
    state_decimals: int = 18
    invalid: int | None = None
    valid_index: int | None = None
    interval: int | None = None
    stated_block_time: int | None = None
    lags_its_market: bool = False
    """Whether it refuses after a jump of the market, until a pool's average has caught up."""
    seeded: bool = False
    seeded_is_open: bool = False
    """Whether `seeded` is a guess, which a trial on the contract may correct."""
    model: Model | None = None
    formula: Formula | None = None
    pair: Pair | None = None
    """The pair that the contract claims to price."""
    market: Market = field(default_factory=Market)
    l2: bool = False
    stated_trade: bool | None = None
    path: Path | None = None
    tables: Mapping[str, Any] = field(default_factory=dict)
    """The file's content, from which it can be loaded again."""

    # Its inputs and their prices.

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
    def lead(self) -> int:
        """The position of the first moving input that the model uses. Its answer is "$price"."""
        counted = [
            p for p in self.moving if not self.formula or self.inputs[p].id in self.formula.ids
        ]
        return (*counted, *self.moving, *self.free)[0]

    @property
    def price_decimals(self) -> int:
        return self.inputs[self.lead].decimals

    @cached_property
    def observes(self) -> bool:
        """Whether a price comes from what the calls do, and cannot be set."""
        return any(isinstance(each, Observed) for each in self.inputs)

    @cached_property
    def pushed(self) -> bool:
        """Whether an update is handed the price."""
        return any(call.takes_price for call in self.updates)

    @property
    def takes_no_price(self) -> bool:
        """Whether the kit can set no price at all, as when it reads only its dependencies."""
        return not (self.pushed or self.observes or self.inputs[self.lead].traits.artifacts)

    @cached_property
    def trades(self) -> bool:
        """Whether its update is a pool's trade, which anyone may make."""
        if self.stated_trade is not None or not self.updates:
            return bool(self.stated_trade)
        return self.observes or (self.pushed and self.updates[0].function.name in _TRADE_NAMES)

    @cached_property
    def calls(self) -> list[Call]:
        """Every call that the target file lists: set-up, updates, actions and the read."""
        setup = [*(call for each in self.contracts for call in each.setup), *self.setup]
        return [*setup, *self.updates, *self.actions, self.read]

    @cached_property
    def arguments(self) -> list[Any]:
        """Each single value that its file hands to a constructor or a function."""
        return [
            *leaves(tuple(e.args for e in self.contracts)),
            *leaves(tuple(e.args for e in self.calls)),
        ]

    def showable(self, position: int) -> range:
        """The answers that can reach the contract from this input at all, sound or not."""
        ranges = [self.inputs[position].traits.showable]
        if position == self.lead:
            numbers = (each for call in (*self.updates, *self.actions) for each in call.numbers)
            ranges += [each.allowed for each in numbers if isinstance(each, Price)]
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
        shown = min(18, self.value_decimals, self.state_decimals)
        least = max(10 ** max(source.decimals - shown, 0), source.sound.start)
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
    def prices(self) -> Answers:
        """The valid results of a formula, in WAD."""
        least = 10 ** (18 - min(18, self.value_decimals, self.state_decimals))
        low, high = self.check.min_price * WAD, self.check.max_price * WAD
        return Answers(max(-(-low // 1), least), high // 1)

    def has_valid_price(self, quotes: Sequence[Quote]) -> bool:
        """Whether the inputs agree where they must, and the formula gives a valid result."""
        if self._moving_ties and not all(self._agrees(tie, quotes) for tie in self._moving_ties):
            return False
        return not self.formula or self.prices.low <= self.price_of(quotes) <= self.prices.high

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
        price = _round_within(self.prices, self.price_of(quotes))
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

    def allows(self, quotes: Sequence[Quote], gap: int, now: int) -> bool:
        """Whether the inputs may show these quotes at a step, so that the model must hold."""
        for source, answers, quote in zip(self.inputs, self.answers, quotes, strict=True):
            if quote.condition or not answers.low <= quote.answer <= answers.high:
                return False
            if not 0 <= quote.age <= oldest_age(source, gap):
                return False
        return self.observes or self.has_valid_price(quotes)

    @cached_property
    def constants(self) -> tuple[int, ...]:
        """The numbers in its code and its arguments. Faults tend to lie on them, or beside them."""
        numbers: set[int] = set()
        for contract in self.contracts:
            artifact = contract.code.artifact
            numbers |= bytecode.constants(artifact.runtime or artifact.code)
        arguments = [each.args for each in self.contracts] + [each.args for each in self.setup]
        numbers |= {each for each in leaves(tuple(arguments)) if type(each) is int}
        selectors = {int.from_bytes(selector(each.signature)) for each in self.abi.functions}
        return tuple(sorted(each for each in numbers - selectors if 1 < each < 2**128))

    # Its times.

    def assuming_heartbeat(self, seconds: int, position: int | None = None) -> Self:
        """The target with an assumed heartbeat on one input or on all. A stated one still wins."""
        inputs = (
            replace(each, assumed_heartbeat=seconds) if position in (None, place) else each
            for place, each in enumerate(self.inputs)
        )
        return replace(self, inputs=tuple(inputs))

    @property
    def block_time(self) -> int:
        return self.stated_block_time or USUAL_BLOCK_TIME

    @cached_property
    def past(self) -> int:
        """Seconds from the chain's start to the deployment, for inputs that need a past."""
        return max(each.traits.past for each in self.inputs)

    @cached_property
    def clock(self) -> Clock:
        model, interval = self.model, self.interval or 0
        limits = [interval] * 3 if interval else []
        if model and model.period_in_seconds:
            limits.append(model.period)
        # What two updates in one block do is defined by an interval, or by a model of time.
        shares_blocks = self.interval is not None or (model is not None and model.timed)
        if model and model.rules.includes_multiple:
            shares_blocks = False  # two rounds in one second make the sample ambiguous
        return Clock(
            interval=interval,
            calendar=model is not None and model.rules.calendar,
            min_gap=max(self.check.min_gap, 0 if shares_blocks else 1),
            max_gap=self.check.max_gap,
            unit=self.stated_block_time or 1,
            limits=(*limits, 2**8, 2**16, 2**24),
            horizon=2**32 - 1,  # in 2106, so that a contract may hold a time in 32 bits
        )

    @cached_property
    def usual_gap(self) -> int:
        """Seconds after which a sample is due."""
        return self.clock.nearest_valid(max(self.interval or 0, self.check.min_gap) or 12)

    @cached_property
    def steady_gap(self) -> int:
        """A gap with which a window of time fills in a few dozen samples."""
        spread = self.model.period // 30 if self.model and self.model.period_in_seconds else 0
        return self.clock.nearest_valid(max(self.usual_gap, spread))

    # Its model.

    @property
    def model_label(self) -> str | None:
        """The name of the model that the contract is compared with, if it has one."""
        return self.model.label if self.model else None

    @property
    def settings_sentence(self) -> str | None:
        """A sentence on the constructor's arguments, if a run can vary them."""
        return None

    @cached_property
    def sees_history(self) -> bool:
        """Whether the model takes every price of the input, and not just those at updates."""
        assert self.model is not None
        if self.model.rules.history is not None:
            return self.model.rules.history
        from_pool = self.inputs[self.lead].traits.keeps_running_total and self.model.integrates
        return from_pool or not self.updates

    @property
    def fills_in(self) -> bool:
        """Whether each multiple of the interval is a sample, taken from the input's history.

        An average of a running total needs none of that: its updates only set its checkpoints.
        """
        model = self.model
        if model is None or not model.rules.calendar or (model.integrates and self.updates):
            return False
        return self.sees_history

    @property
    def has_unknown_past(self) -> bool:
        """Whether its value rests on prices from before a trace: its own, or a real pool's."""
        lead = self.inputs[self.lead]
        on_real_pool = lead.traits.keeps_running_total and lead.address is not None
        return self.address is not None or (on_real_pool and self.sees_history)

    @cached_property
    def warmup_steps(self) -> int:
        """How many steady samples come before the model's first value, where that is known."""
        if self.model is None:
            return 0
        tracker, gap = (self.model.faulty_tracker or self.model.tracker)(), self.steady_gap
        for count in range(_LONGEST_WARMUP):
            if tracker.sample(100 * WAD + count % 2, count * gap) is not None:
                return count
        return 0

    @cached_property
    def window_steps(self) -> int | None:
        """How many steady samples replace the model's whole window, if it has one."""
        return self.model.window_samples(self.steady_gap) if self.model else None

    def simpler_forms(self) -> Iterator["Target"]:
        """Copies with simpler constructor arguments, for shrinking. Only kit oracles have any."""
        return iter(())

    @property
    def complexity(self) -> tuple[int, ...]:
        """A sort key for shrinking, which is lower for simpler constructor arguments."""
        return ()

    def states(self, key: str) -> bool:
        """Whether its file gives this key of [check]."""
        return key in self.tables.get("check", {})

    def states_of(self, source: Input, key: str) -> bool:
        """Whether its file gives this key of an [[input]]."""
        return any(each["id"] == source.id and key in each for each in self.tables.get("input", ()))

    def with_input(self, position: int, **fields: Any) -> Self:
        """The target with some fields of one input changed."""
        inputs = list(self.inputs)
        inputs[position] = replace(inputs[position], **fields)
        return replace(self, inputs=tuple(inputs))

    # Its results.

    def value_of(self, read: Outcome) -> int | None:
        """The value in a read's outcome, or None if the contract refused to give one."""
        value = self.place.value_in(read)
        if self.valid_index is not None and not ValuePlace(self.valid_index).value_in(read):
            return None
        return None if value == self.invalid else value

    @cached_property
    def abis(self) -> list[Abi]:
        """The ABIs of all its contracts and inputs, that of the contract under test first."""
        own = [self.abi, *(each.code.artifact.abi for each in self.contracts)]
        return [
            *own,
            *(artifact.abi for source in self.inputs for artifact in source.traits.artifacts),
        ]

    def describe_revert(self, data: bytes) -> str:
        """A revert in words, by the ABI of whichever of its contracts knows it."""
        texts = [abi.describe_revert(data) for abi in self.abis]
        return next((text for text in texts if not text.startswith("0x")), texts[0])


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
