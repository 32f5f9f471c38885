"""A target that is ready to deploy. Its prices and its sampling are described apart."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Self

from oracle_model.calls.arguments import Price, leaves
from oracle_model.calls.functions import ORACLE, Call, ValuePlace
from oracle_model.chain.calls import USUAL_BLOCK_TIME, Outcome
from oracle_model.chain.forks import Fork
from oracle_model.chain.nodes import GENESIS_TIME
from oracle_model.chain.setup import SENDER
from oracle_model.chain.worlds import World
from oracle_model.filters.models.base import Model
from oracle_model.inputs.base import Input
from oracle_model.inputs.pairs import Pair
from oracle_model.targets.description import Description
from oracle_model.targets.formula import Formula
from oracle_model.targets.limits import Check
from oracle_model.targets.market import Market
from oracle_model.targets.prices import Prices
from oracle_model.targets.sampling import Sampling
from oracle_model.toolchain import bytecode
from oracle_model.toolchain.abi import Abi, selector
from oracle_model.toolchain.code import Code

SIGNER_ID = "signer"
_USUAL_AGES, _DURATIONS = (3_600, 86_400, 365 * 86_400), range(10, 10**8)
_TRADE_NAMES = ("swap", "trade", "exchange")


@dataclass(frozen=True, kw_only=True)
class Contract:
    """Something to deploy, and the calls that follow."""

    id: str
    code: Code
    args: tuple[Any, ...] = ()
    setup: tuple[Call, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class Target:
    genesis: ClassVar[int] = GENESIS_TIME
    """The time at which its chain should start."""

    description: Description
    """What its file states. Probes and trials change the other fields, and leave this."""
    code: Code
    """Of the contract under test. If that has an `address`, the chain's code may be another."""
    contracts: tuple[Contract, ...]
    """In the order of deployment. The one under test is absent if it has an `address`."""
    inputs: tuple[Input, ...]
    updates: tuple[Call, ...]
    """Empty if the contract is only read."""
    read: Call
    place: ValuePlace
    check: Check = field(default_factory=Check)
    actions: tuple[Call, ...] = ()
    setup: tuple[Call, ...] = ()
    address: bytes | None = None
    fork: Fork | None = None
    """The live chain that it runs on, which `on_fork` sets."""
    world: World | None = None
    sender: bytes = SENDER
    value_decimals: int = 18
    state_decimals: int = 18
    interval: int | None = None
    lags_its_market: bool = False
    """Whether it refuses after a jump of the market, until a pool's average has caught up."""
    seeded: bool = False
    seeded_is_open: bool = False
    """Whether `seeded` is a guess, which a trial on the contract may correct."""
    takes_bad_rounds: bool = False
    """Whether it is also judged on stale and invalid rounds."""
    other_constants: tuple[int, ...] = ()
    """Those of a contract that it is compared with."""
    strangers_calls: tuple[Call, ...] = ()
    """Its updates and actions as a stranger makes them, where two contracts are compared."""
    skips_same_round: bool = False
    """Whether an update takes no sample if the last one was of the same round."""
    longest_quiet: int = 0
    """How old a round may grow while no new one comes. With 0, each step has a new round."""
    model: Model | None = None
    formula: Formula | None = None
    pair: Pair | None = None
    """The pair that the contract claims to price."""
    market: Market = field(default_factory=Market)
    path: Path | None = None

    @cached_property
    def prices(self) -> Prices:
        numbers = (number for call in (*self.updates, *self.actions) for number in call.numbers)
        return Prices(
            inputs=self.inputs,
            market=self.market,
            formula=self.formula,
            check=self.check,
            parameters=tuple(number.allowed for number in numbers if isinstance(number, Price)),
            kept_decimals=min(18, self.value_decimals, self.state_decimals),
        )

    @cached_property
    def sampling(self) -> Sampling:
        return Sampling(self)

    # Its code and its calls.

    @property
    def name(self) -> str:
        return self.code.artifact.name

    @property
    def abi(self) -> Abi:
        return self.code.artifact.abi

    @property
    def compiler(self) -> str | None:
        """What built the code that is tested, where that is known."""
        return None if self.address and not self.world else self.code.compiler

    @cached_property
    def pushed(self) -> bool:
        """Whether an update is handed the price."""
        return any(call.takes_price for call in self.updates)

    @property
    def takes_no_price(self) -> bool:
        """Whether the kit can set no price at all, as when it reads only its dependencies."""
        return not (
            self.pushed
            or self.prices.are_observed
            or self.inputs[self.prices.lead].traits.artifacts
        )

    @cached_property
    def trades(self) -> bool:
        """Whether its update is a pool's trade, which anyone may make."""
        stated = self.description.contract.trade
        if stated is not None or not self.updates:
            return bool(stated)
        return self.prices.are_observed or (
            self.pushed and self.updates[0].function.name in _TRADE_NAMES
        )

    @property
    def tested_contract(self) -> Contract | None:
        """The one under test or, behind a proxy, its implementation. None with an `address`."""
        contracts = {contract.id: contract for contract in self.contracts}
        return contracts.get(f"{ORACLE}.implementation") or contracts.get(ORACLE)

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

    @cached_property
    def constants(self) -> tuple[int, ...]:
        """The numbers in its code and its arguments. Faults tend to lie on them, or beside them."""
        numbers = set(self.other_constants)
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

    @cached_property
    def age_limits(self) -> tuple[int, ...]:
        """The ages of a round at which its code may do something else."""
        heartbeats = (source.heartbeat for source in self.inputs)
        durations = (number for number in self.constants if number in _DURATIONS)
        return tuple(sorted({*_USUAL_AGES, *filter(None, heartbeats), *durations}))

    @cached_property
    def answer_limits(self) -> tuple[int, ...]:
        """Likewise the answers of its lead input."""
        return self.prices.answers[self.prices.lead]

    @property
    def block_time(self) -> int:
        return self.description.contract.block_time or USUAL_BLOCK_TIME

    @cached_property
    def past(self) -> int:
        """Seconds from the chain's start to the deployment, for inputs that need a past."""
        return max(each.traits.past for each in self.inputs)

    # Its model.

    @property
    def model_label(self) -> str | None:
        """The name of the model that the contract is compared with, if it has one."""
        return self.model.label if self.model else None

    @property
    def settings_sentence(self) -> str | None:
        """A sentence on the constructor's arguments, if a run can vary them."""
        return None

    def simpler_forms(self) -> Iterator["Target"]:
        """Copies with simpler constructor arguments, for shrinking. Only kit oracles have any."""
        return iter(())

    @property
    def complexity(self) -> tuple[int, ...]:
        """A sort key for shrinking, which is lower for simpler constructor arguments."""
        return ()

    def with_input(self, position: int, **fields: Any) -> Self:
        """The target with some fields of one input changed."""
        inputs = list(self.inputs)
        inputs[position] = replace(inputs[position], **fields)
        return replace(self, inputs=tuple(inputs))

    # Its results.

    def value_of(self, read: Outcome) -> int | None:
        """The value in a read's outcome, or None if the contract refused to give one."""
        value = self.place.value_in(read)
        stated = self.description.contract
        if stated.valid_index is not None and not ValuePlace(stated.valid_index).value_in(read):
            return None
        return None if value == stated.invalid else value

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
