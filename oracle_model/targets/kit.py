"""The kit's own oracles, which are held to a model of the whole contract and not of its filter."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import ClassVar, Self

from oracle_model.calls.arguments import AddressOf
from oracle_model.errors import InputError
from oracle_model.filters.fixed_point import MAX_PRICE, rescale
from oracle_model.filters.models.registry import MODELS, ORACLES
from oracle_model.filters.oracles.base import Oracle, Timing
from oracle_model.inputs.base import INT256
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.targets.clock import Clock
from oracle_model.targets.limits import Check
from oracle_model.targets.prices import Answers, Prices
from oracle_model.targets.sampling import Sampling
from oracle_model.targets.target import Target
from oracle_model.targets.whole import WholeContract, require_no_check
from oracle_model.toolchain.code import KIT

_SHORT_PERIODS = (1, 2, 3, 4, 5, 10, 20)


class _AnyPrice(Prices):
    """Every answer that is a price from 1 wei to the highest is valid."""

    @cached_property
    def answers(self) -> tuple[Answers, ...]:
        decimals = self.decimals
        if decimals >= 18:  # the digits beyond 18 are dropped, so they may all be nines
            high = min(rescale(MAX_PRICE + 1, 18, decimals), INT256.stop) - 1
        else:
            high = rescale(MAX_PRICE, 18, decimals)
        return (Answers(min(rescale(1, 18, decimals) or 1, high), high),)


class _OracleSampling(Sampling):
    def __init__(self, oracle: "KitOracle") -> None:
        super().__init__(oracle)
        self._oracle = oracle

    @cached_property
    def clock(self) -> Clock:
        interval = self._oracle.timing.interval
        limits = (interval, *self._oracle.timing)
        return Clock(
            interval=interval,
            min_gap=0,
            max_gap=2**40,
            limits=limits,
            horizon=2**42,
            longest_without_outage=self._oracle.timing.max_age
            if self._oracle.oracle.starts_anew
            else None,
        )

    @cached_property
    def warmup_steps(self) -> int:
        return self._oracle.oracle(self._oracle.settings).filter.warmup_period - 1


@dataclass(frozen=True, eq=False, kw_only=True)
class KitOracle(WholeContract):
    genesis: ClassVar[int] = 1_000
    """The chain starts in 1970, so that an interval can be larger than the timestamp."""

    kind: str
    """gema, tema or hema."""
    parameters: tuple[int, ...]
    timing: Timing

    @cached_property
    def prices(self) -> Prices:
        return _AnyPrice(
            inputs=self.inputs,
            market=self.market,
            formula=None,
            check=self.check,
            parameters=(),
            kept_decimals=18,
        )

    @cached_property
    def sampling(self) -> Sampling:
        return _OracleSampling(self)

    @property
    def oracle(self) -> type[Oracle]:
        return ORACLES[self.kind]

    @property
    def settings(self) -> tuple[int, ...]:
        """The constructor's arguments after the feed."""
        return *self.parameters, *self.timing

    def construct(self) -> Oracle:
        return self.oracle(self.settings, self.prices.decimals)

    def getters(self, addresses: Mapping[str, bytes]) -> dict[str, int]:
        settings = dict(zip(self.oracle.setting_names(), self.settings, strict=True))
        return settings | {"decimals": 18, "feed": int.from_bytes(addresses[self.inputs[0].id])}

    @property
    def title(self) -> str:
        return self.kind.upper()

    @cached_property
    def age_limits(self) -> tuple[int, ...]:
        return (self.timing.max_feed_age,)

    def with_settings(self, parameters: tuple[int, ...], timing: Timing, decimals: int) -> Self:
        """The same oracle with other arguments, on a feed of these decimals."""
        *others, main = self.contracts
        settings = (*parameters, *timing)
        contract = replace(
            self.description.contract,
            args=["$feed", *map(str, settings)],
            input_defaults={**self.description.contract.input_defaults, "price_decimals": decimals},
        )
        return replace(
            self,
            contracts=(*others, replace(main, args=(main.args[0], *settings))),
            inputs=(replace(self.inputs[0], decimals=decimals),),
            parameters=parameters,
            timing=timing,
            interval=timing.interval,
            description=replace(self.description, contract=contract),
        )

    @property
    def model_label(self) -> str:
        return f"the {self.kind.upper()} oracle model"

    @property
    def settings_sentence(self) -> str:
        pairs = zip(self.oracle.setting_names(), self.settings, strict=True)
        named = ", ".join(f"{name} {value}" for name, value in pairs)
        return f"Settings: {named}; a feed of {self.prices.decimals} decimals."

    def simpler_forms(self) -> Iterator[Target]:
        if self.path:  # its file fixes its settings
            return
        yield self.with_settings(self.parameters, self.timing, 18)
        kind = MODELS[self.kind]
        for period in _SHORT_PERIODS:
            if period >= kind.least_period:
                short = kind(period=period).oracle_parameters
                yield self.with_settings(short, self.timing, self.prices.decimals)

    @cached_property
    def constants(self) -> tuple[int, ...]:
        """Empty, since the model knows all the contract's limits, and traces aim at those."""
        return ()

    @property
    def complexity(self) -> tuple[int, ...]:
        return int(self.prices.decimals != 18), self.oracle.period_for(self.parameters)


def gap_without_outage(target: Target) -> int | None:
    """The longest gap that cannot restart the kit's TEMA or HEMA, or None for any other contract.

    They start their warm-up again after an outage, which a model of the filter alone does not.
    """
    sources = [f"{KIT}{each.name}.sol" for each in ORACLES.values() if each.starts_anew]
    if target.address or target.description.contract.code.get("source") not in sources:
        return None
    interval, _, max_age = target.contracts[-1].args[-3:]
    if type(interval) is not int or type(max_age) is not int:
        return None
    # An update that is not yet due may come between two samples.
    return max(max_age - interval, interval)


def as_kit_oracle(target: Target, kind: str) -> KitOracle:
    """A target with `oracle` in its [model], which takes all its settings from its `args`."""
    names = ORACLES[kind].setting_names()
    args = target.contracts[-1].args if target.address is None else ()
    settings = args[1:]
    calls = [call.function.signature for call in (*target.updates, *target.actions, target.read)]
    if (
        [type(each) for each in target.inputs] != [Chainlink]
        or args[:1] != (AddressOf(target.inputs[0].id),)
        or [type(each) for each in settings] != [int for _ in names]
        or calls != ["update()", "latestRoundData()"]
    ):
        raise InputError(
            f'oracle = "{kind}" needs args = ["$feed", {", ".join(names)}], '
            'update = "update()" and read = "latestRoundData()"'
        )
    require_no_check(target)
    if target.skips_same_round:
        raise InputError(f"the {kind.upper()} oracle samples a round again; remove same_round")
    count = len(names) - len(Timing._fields)
    timing = Timing(*settings[count:])
    values = {each.name: getattr(target, each.name) for each in fields(target)}
    check = Check(exact=True, max_gap=2**40, waivers=target.description.check.waive or {})
    values |= {"check": check, "interval": timing.interval, "longest_quiet": 2**64}
    values["takes_bad_rounds"] = True
    return KitOracle(**values, kind=kind, parameters=settings[:count], timing=timing)
