"""The kit's feeds as targets: how each one's arguments and inputs lead to its model."""

from abc import abstractmethod
from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

from oracle_model.calls.arguments import AddressOf
from oracle_model.errors import InputError
from oracle_model.filters.oracles import feeds
from oracle_model.inputs.base import Input, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.sequencer import UP_SINCE, Sequencer
from oracle_model.pools.uniswap_v3.input import LEAST_SLOTS, UniswapV3
from oracle_model.targets.clock import Clock
from oracle_model.targets.limits import Check
from oracle_model.targets.sampling import Sampling
from oracle_model.targets.target import Target
from oracle_model.targets.whole import WholeContract, require_no_check

Reader = Callable[[int, Sequence[Quote]], feeds.Round]
"""Takes the time and the quotes of each step in turn, and gives what a read then must."""


class _PartSampling(Sampling):
    @cached_property
    def clock(self) -> Clock:
        check, limits = self._target.check, self._target.age_limits
        return Clock(
            interval=0, min_gap=check.min_gap, max_gap=2**24, limits=limits, horizon=2**32 - 1
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class Part(WholeContract):
    kind: ClassVar[str]
    contract: ClassVar[str]
    input_kinds: ClassVar[tuple[type[Input], ...]]
    """Its first arguments are these inputs, in this order."""
    argument_names: ClassVar[tuple[str, ...]]
    """Of the others."""

    @abstractmethod
    def construct(self) -> Reader: ...

    @cached_property
    def settings(self) -> dict[str, Any]:
        values = self.contracts[-1].args[len(self.input_kinds) :]
        return dict(zip(self.argument_names, values, strict=True))

    @cached_property
    def sampling(self) -> Sampling:
        return _PartSampling(self)

    @property
    def model_label(self) -> str:
        return f"the {self.contract} model"

    @property
    def settings_sentence(self) -> str:
        numbers = (f"{name} {value}" for name, value in self.settings.items() if type(value) is int)
        return f"Settings: {', '.join(numbers)}; an input of {self.prices.decimals} decimals."

    @cached_property
    def constants(self) -> tuple[int, ...]:
        return ()

    def _address(self, addresses: Mapping[str, bytes], position: int) -> int:
        return int.from_bytes(addresses[self.inputs[position].id])


@dataclass(frozen=True, eq=False, kw_only=True)
class _Scaled(Part):
    kind, contract, title = "scaled-feed", "ScaledFeed", "Scaled feed"
    input_kinds = (Chainlink,)
    argument_names = ("decimals", "maxFeedAge")

    def construct(self) -> Reader:
        decimals, max_feed_age = self.settings.values()
        model = feeds.ScaledFeed(decimals, max_feed_age, self.inputs[0].decimals)
        return lambda now, quotes: model.read(now, _round_of(now, quotes[0]))

    def getters(self, addresses: Mapping[str, bytes]) -> dict[str, int]:
        return self.settings | {"feed": self._address(addresses, 0)}

    @cached_property
    def age_limits(self) -> tuple[int, ...]:
        return (self.settings["maxFeedAge"],)

    @cached_property
    def answer_limits(self) -> tuple[int, ...]:
        shift = self.settings["decimals"] - self.inputs[0].decimals
        return (10**-shift if shift < 0 else (2**255 - 1) // 10**shift,)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Guard(Part):
    kind, contract, title = "sequencer-guard", "SequencerGuard", "Sequencer guard"
    input_kinds = (Chainlink, Sequencer)
    argument_names = ("gracePeriod", "maxFeedAge")

    def construct(self) -> Reader:
        model = feeds.SequencerGuard(*self.settings.values())

        def read(now: int, quotes: Sequence[Quote]) -> feeds.Round:
            feed, sequencer = quotes
            starts = {"": UP_SINCE, "not-started": 0}
            started_at = starts.get(sequencer.condition, now - sequencer.age)
            uptime = feeds.Uptime(sequencer.condition == "down", started_at)
            return model.read(now, _round_of(now, feed), uptime)

        return read

    def getters(self, addresses: Mapping[str, bytes]) -> dict[str, int]:
        inputs = {"feed": self._address(addresses, 0), "uptimeFeed": self._address(addresses, 1)}
        return self.settings | inputs | {"decimals": self.inputs[0].decimals}

    @cached_property
    def age_limits(self) -> tuple[int, ...]:
        return tuple(self.settings.values())


@dataclass(frozen=True, eq=False, kw_only=True)
class _PoolAverage(Part):
    kind, contract, title = "uniswap-v3-feed", "UniswapV3Feed", "Uniswap V3 average"
    input_kinds = (UniswapV3,)
    argument_names = ("base", "window", "blockTime")

    def construct(self) -> Reader:
        pool, (base, window, block_time) = self.inputs[0], self.settings.values()
        assert isinstance(pool, UniswapV3)
        decimals, slots = (pool.base_decimals, pool.quote_decimals), pool.slots or LEAST_SLOTS
        facts = feeds.PoolFacts(None, *decimals, slots)
        if base == AddressOf(f"{pool.id}.base"):
            facts = feeds.PoolFacts(pool.base_is_token0, *decimals, slots)
        elif base == AddressOf(f"{pool.id}.quote"):
            facts = feeds.PoolFacts(not pool.base_is_token0, *decimals[::-1], slots)
        model, history = feeds.UniswapV3Feed(window, block_time, facts), _TickHistory()

        def read(now: int, quotes: Sequence[Quote]) -> feeds.Round:
            history.move(now, pool.tick_of(quotes[0].answer))
            return model.read(now, history.sum_at(now) - history.sum_at(now - window))

        return read

    def getters(self, addresses: Mapping[str, bytes]) -> dict[str, int]:
        base = self.settings["base"]
        return {
            "pool": self._address(addresses, 0),
            "base": int.from_bytes(addresses[base.id] if isinstance(base, AddressOf) else base),
            "window": self.settings["window"],
            "decimals": 18,
        }

    @cached_property
    def age_limits(self) -> tuple[int, ...]:
        return (self.settings["window"],)


class _TickHistory:
    """The pool has stood at its first tick for longer than any window."""

    def __init__(self) -> None:
        self._times: list[int] = []
        self._ticks: list[int] = []
        self._sums: list[int] = []

    def move(self, now: int, tick: int) -> None:
        self._sums.append(self.sum_at(now) if self._times else 0)
        self._times.append(now)
        self._ticks.append(tick)

    def sum_at(self, time: int) -> int:
        place = max(bisect_right(self._times, time) - 1, 0)
        return self._sums[place] + self._ticks[place] * (time - self._times[place])


def _round_of(now: int, quote: Quote) -> feeds.Round:
    return feeds.Round(quote.answer, now - quote.age)


PARTS: dict[str, type[Part]] = {part.kind: part for part in (_PoolAverage, _Scaled, _Guard)}


def as_part(target: Target, kind: str) -> Part:
    """A target with `oracle` in its [model], which takes all its settings from its `args`."""
    part, count = PARTS[kind], len(target.inputs)
    args = target.contracts[-1].args if target.address is None else ()
    calls = [call.function.signature for call in (*target.updates, *target.actions, target.read)]
    if (
        tuple(map(type, target.inputs)) != part.input_kinds
        or any(source.address for source in target.inputs)
        or args[:count] != tuple(AddressOf(source.id) for source in target.inputs)
        or len(args) != count + len(part.argument_names)
        or any(type(number) is not int for number in args[-2:])
        or calls != ["latestRoundData()"]
    ):
        inputs = [f"a {source.kind} input" for source in part.input_kinds]
        raise InputError(
            f'oracle = "{kind}" needs read = "latestRoundData()", no update, and as its args '
            f"{', '.join([*inputs, *part.argument_names])}"
        )
    require_no_check(target)
    lead, min_gap = target.inputs[0], 0
    if isinstance(lead, UniswapV3) and lead.slots:
        min_gap = args[-1]  # quicker trades would use its observations up
    values = {field.name: getattr(target, field.name) for field in fields(target)}
    values["check"] = Check(
        exact=True, min_gap=min_gap, waivers=target.description.check.waive or {}
    )
    values["takes_bad_rounds"] = True
    values["longest_quiet"] = 2**64 if target.prices.feeds else 0
    values["value_decimals"] = {_Scaled: args[1], _Guard: lead.decimals}.get(part, 18)
    return part(**values)
