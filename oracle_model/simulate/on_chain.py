"""Replaying a history on Anvil, with Uniswap V2's own bytecode and real oracle contracts."""

from collections.abc import Callable
from dataclasses import dataclass, field

from oracle_model.chain.abi import selector, word
from oracle_model.chain.artifacts import Artifact
from oracle_model.chain.base import Chain
from oracle_model.chain.bundled import ORACLES, bundled, mock
from oracle_model.chain.calls import Block, Bundle, Message, Outcome
from oracle_model.chain.chains import open_chain
from oracle_model.chain.setup import Setup
from oracle_model.errors import ChainError, InputError
from oracle_model.inputs.uniswap_v2 import pair_address, v2_artifact
from oracle_model.simulate.contract_run import Difference, run_contract, warm_up_samples
from oracle_model.simulate.oracles import FEEDS, OracleSpec
from oracle_model.simulate.pool import Swap
from oracle_model.simulate.world import History, Moment, readings
from oracle_model.targets.kit import parameters
from oracle_model.targets.target import SENDER, Target

MAX_BLOCKS = 40_000
_MOST_MINED = 1_500
_FUNDS = 2**200


@dataclass(frozen=True)
class Replay:
    blocks: int
    mined: bool
    swaps: int
    contracts: tuple[str, ...]
    readings: str
    """What their readings were held to: "exact", a target's "model", or "none"."""
    comparisons: int
    difference: Difference | None
    target_values: list[int | None] = field(default_factory=list)
    """What the user's contract read in each block, in WAD."""


def replay(history: History, target: Target | None, fork_url: str | None) -> Replay:
    scenario = history.scenario
    specs = [] if target else [spec for spec in scenario.oracles if spec.name in ORACLES]
    if not specs and not target:
        raise InputError("--on-chain needs GEMA, TEMA or HEMA among the oracles, or a --target")
    if scenario.fee * 1_000 != 3:
        raise InputError("Uniswap V2's pair has a fee of 0.3%, so --on-chain needs that fee")
    if max(max(moment.reserves) for moment in history.moments) >= 2**112:
        raise InputError("the pool's reserves outgrow the 112 bits of Uniswap V2's pair")
    if target:
        warm_up = warm_up_samples(target, scenario.interval)
    else:
        warm_up = max(spec.warm_up for spec in specs)
    if warm_up + len(history.moments) > MAX_BLOCKS:
        raise InputError(
            f"with its warm-up the replay has {warm_up + len(history.moments):,} blocks; "
            f"the limit is {MAX_BLOCKS:,}"
        )
    with open_chain("anvil", fork_url) as chain:
        script = _Script(chain, history, specs, warm_up)
        mined = len(script.blocks) <= _MOST_MINED
        program = script.setup.program(script.blocks)
        result = chain.mine(program) if mined else chain.run(program)
        contract = run_contract(chain, target, history, mined=mined) if target else None
    if not all(ok for ok, _ in result.setup):
        raise ChainError("the pair or an oracle could not be set up")
    differences = [check(result.calls[place]) for place, check in script.checks]
    comparisons, held_to = len(differences), "exact"
    if target and contract:
        differences.append(contract.difference)
        comparisons += len(contract.values)
        held_to = "model" if target.model else "none"
    swaps = (swap for each in history.moments for swap in (each.arbitrage, each.push, each.unwind))
    return Replay(
        blocks=len(script.blocks),
        mined=mined,
        swaps=sum(swap is not None for swap in swaps),
        contracts=(target.name,) if target else tuple(spec.label for spec in specs),
        readings=held_to,
        comparisons=comparisons,
        difference=next(filter(None, differences), None),
        target_values=contract.values if contract else [],
    )


class _Script:
    """The calls of a replay, and for each call of interest a check of its outcome."""

    def __init__(
        self, chain: Chain, history: History, specs: list[OracleSpec], warm_up: int
    ) -> None:
        self.setup = Setup(chain)
        self.blocks: list[Block] = []
        self.checks: list[tuple[int, Callable[[Outcome], Difference | None]]] = []
        self._calls: list[Message] = []
        self._count = self._time = 0
        scenario = history.scenario

        self._deploy_pool(history)
        self._feeds = {
            kind: self._create(mock("PairFeed"), self._pair, kind == "average", scenario.floor)
            for kind in FEEDS
        }
        self._oracles = {
            spec: self._create(
                bundled(ORACLES[spec.name]),
                *(self._feeds[spec.feed], *parameters(spec.model), *history.timing),
            )
            for spec in specs
            if spec.model
        }

        zero = chain.start + (warm_up + 1) * scenario.interval
        if zero + history.moments[-1].tick.time >= 2**32:
            raise InputError("the replay would run past 2106, where the pair's clock wraps")
        for count in range(warm_up, 0, -1):
            self._block(zero, -count * scenario.interval)
            self._sample()
        expected = {spec: readings(spec, history, history.moments) for spec in specs}
        for index, moment in enumerate(history.moments):
            self._block(zero, moment.tick.time)
            self._play(moment, {spec: values[index] for spec, values in expected.items()})

    def _create(self, artifact: Artifact, *args: object) -> bytes:
        return self.setup.create(SENDER, artifact, args)

    def _deploy_pool(self, history: History) -> None:
        token, factory, pair = map(v2_artifact, ("ERC20", "UniswapV2Factory", "UniswapV2Pair"))

        def send(artifact: Artifact, to: bytes, name: str, *args: object) -> None:
            self.setup.send(SENDER, (to, artifact.abi.function(name).encode(args)), name)

        tokens = sorted(self._create(token, 4 * _FUNDS) for _ in range(2))
        maker = self._create(factory, SENDER)
        send(factory, maker, "createPair", *tokens)
        self._pair = pair_address(maker, *tokens)
        self._attacker, self._arbitrageur = (
            self._create(mock("Trader"), self._pair) for _ in range(2)
        )
        for address, reserve in zip(tokens, history.first_reserves, strict=True):
            send(token, address, "transfer", self._pair, reserve)
            send(token, address, "transfer", self._attacker, _FUNDS)
            send(token, address, "transfer", self._arbitrageur, _FUNDS)
        send(pair, self._pair, "mint", SENDER)

    def _block(self, zero: int, time: int) -> None:
        self._time, self._calls = time, []
        self.blocks.append(Block(zero + time, [Bundle(SENDER, self._calls)]))

    def _call(self, to: bytes, data: bytes) -> int:
        self._calls.append((to, data))
        self._count += 1
        return self._count - 1

    def _expect(self, what: str, place: int, words: slice, *numbers: int | None) -> None:
        """These words of the call's result must be the numbers. None stands for a revert."""
        time = self._time

        def check(outcome: Outcome) -> Difference | None:
            ok, data = outcome
            got = [int.from_bytes(data[at : at + 32]) for at in range(0, len(data), 32)][words]
            seen = tuple(got) if ok else (None,)
            texts = (
                ", ".join("a revert" if n is None else str(n) for n in x) for x in (numbers, seen)
            )
            return None if seen == numbers else Difference(time, what, *texts)

        self.checks.append((place, check))

    def _trade(self, trader: bytes, swap: Swap | None) -> None:
        if swap:
            self._call(trader, selector("trade(bool,uint256)") + word(swap.buy) + word(swap.paid))

    def _play(self, moment: Moment, values: dict[OracleSpec, int | None]) -> None:
        read, answer = selector("latestRoundData()"), slice(1, 2)
        feeds = {"spot": moment.spot, "average": moment.average}
        self._trade(self._arbitrageur, moment.arbitrage)
        self._trade(self._attacker, moment.push)
        if moment.tick.sample:
            self._sample()
        for kind, address in self._feeds.items():
            self._expect(f"the {kind} feed", self._call(address, read), answer, feeds[kind])
        for spec, address in self._oracles.items():
            self._expect(spec.label, self._call(address, read), answer, values[spec])
        self._trade(self._attacker, moment.unwind)
        place = self._call(self._pair, selector("getReserves()"))
        self._expect("the reserves", place, slice(2), *moment.reserves)
        place = self._call(self._attacker, selector("balances()"))
        balances = (_FUNDS + change for change in moment.balances)
        self._expect("the attacker's balances", place, slice(2), *balances)

    def _sample(self) -> None:
        self._call(self._feeds["average"], selector("checkpoint()"))
        for address in self._oracles.values():
            self._call(address, selector("update()"))
