"""Replaying a history on Anvil, with Uniswap V2's own bytecode and real oracle contracts."""

from collections.abc import Callable
from dataclasses import dataclass, field

from eth_hash.auto import keccak

from oracle_model.chain import tools
from oracle_model.chain.abi import selector, word
from oracle_model.chain.artifacts import Artifact, read_artifact
from oracle_model.chain.bundled import ORACLES, bundled
from oracle_model.chain.calls import Block, Outcome, Program
from oracle_model.chain.chains import Chain, open_chain
from oracle_model.errors import ChainError, InputError
from oracle_model.simulate.oracles import FEEDS, OracleSpec
from oracle_model.simulate.pool import Swap
from oracle_model.simulate.world import History, Moment, readings
from oracle_model.targets.allowance import Allowance
from oracle_model.targets.deployment import Deployment, Setup, accepts, prepare
from oracle_model.targets.kit import parameters
from oracle_model.targets.target import SENDER, Target, rescale

MAX_BLOCKS = 40_000
_MOST_MINED = 1_500
_FUNDS = 2**200
_TARGET_WARM_UP = 600


@dataclass(frozen=True)
class Difference:
    time: int
    what: str
    simulated: str
    on_chain: str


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


def uniswap(name: str) -> Artifact:
    return read_artifact(
        tools.npm_package("@uniswap/v2-core", "1.0.1") / f"build/{name}.json", name
    )


def replay(history: History, target: Target | None, fork_url: str | None) -> Replay:
    scenario = history.scenario
    specs = [] if target else [spec for spec in scenario.oracles if spec.name in ORACLES]
    if not specs and not target:
        raise InputError("--on-chain needs GEMA, TEMA or HEMA among the oracles, or a --target")
    if scenario.fee * 1_000 != 3:
        raise InputError("Uniswap V2's pair has a fee of 0.3%, so --on-chain needs that fee")
    if max(max(moment.reserves) for moment in history.moments) >= 2**112:
        raise InputError("the pool's reserves outgrow the 112 bits of Uniswap V2's pair")
    warm_up = max([spec.warm_up for spec in specs] or [_target_warm_up(target, scenario.interval)])
    if warm_up + len(history.moments) > MAX_BLOCKS:
        raise InputError(
            f"with its warm-up the replay has {warm_up + len(history.moments):,} blocks; "
            f"the limit is {MAX_BLOCKS:,}"
        )
    with open_chain("anvil", fork_url) as chain:
        script = _Script(chain, history, specs, target, warm_up)
        mined = len(script.blocks) <= _MOST_MINED
        program = Program(chain.start, script.setup.transactions, script.blocks)
        result = (chain.mine if mined else chain.run)(program)
    if script.lane:
        script.lane.require_success(result.setup)
    if not all(ok for ok, _ in result.setup):
        raise ChainError("the pair or an oracle could not be set up")
    differences = [check(result.calls[place]) for place, check in script.checks]
    return Replay(
        len(script.blocks),
        mined,
        sum(swap is not None for m in history.moments for swap in (m.arbitrage, m.push, m.unwind)),
        (target.name,) if target else tuple(spec.label for spec in specs),
        "exact" if target is None else "model" if target.model else "none",
        len(differences),
        next(filter(None, differences), None),
        script.target_values,
    )


def _target_warm_up(target: Target | None, interval: int) -> int:
    model = target and target.model
    if not model:
        return _TARGET_WARM_UP
    return max(model.period // interval + 3 if model.period_in_seconds else 30 * model.period, 50)


class _Script:
    """The calls of a replay, and for each call of interest a check of its outcome."""

    def __init__(
        self,
        chain: Chain,
        history: History,
        specs: list[OracleSpec],
        target: Target | None,
        warm_up: int,
    ) -> None:
        self.setup = Setup(chain)
        self.blocks: list[Block] = []
        self.checks: list[tuple[int, Callable[[Outcome], Difference | None]]] = []
        self.target_values: list[int | None] = []
        self._calls: list[tuple[bytes, bytes]] = []
        self._count = self._time = 0
        self._sender = target.sender if target else SENDER
        scenario = history.scenario
        self._feed = scenario.inputs["sampling"]["feed"]

        self._deploy_pool(history)
        self._feeds = {
            kind: self._create(bundled("PairFeed"), self._pair, kind == "average", scenario.floor)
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
        self.lane = self._deploy_target(chain, target, history) if target else None

        zero = chain.start + (warm_up + 1) * scenario.interval
        if zero + history.moments[-1].tick.time >= 2**32:
            raise InputError("the replay would run past 2106, where the pair's clock wraps")
        for count in range(warm_up, 0, -1):
            self._block(zero, -count * scenario.interval)
            self._sample(history.first_feeds[self._feed])
        expected = {spec: readings(spec, history, history.moments) for spec in specs}
        for index, moment in enumerate(history.moments):
            self._block(zero, moment.tick.time)
            self._play(moment, {spec: values[index] for spec, values in expected.items()})

    def _create(self, artifact: Artifact, *args: object) -> bytes:
        return self.setup.create(
            self._sender, artifact.code + artifact.abi.constructor.encode(args)
        )

    def _deploy_pool(self, history: History) -> None:
        token, factory, pair = (uniswap(n) for n in ("ERC20", "UniswapV2Factory", "UniswapV2Pair"))

        def send(artifact: Artifact, to: bytes, name: str, *args: object) -> None:
            self.setup.call(self._sender, to, artifact.abi.function(name).encode(args))

        tokens = sorted(self._create(token, 4 * _FUNDS) for _ in range(2))
        maker = self._create(factory, self._sender)
        send(factory, maker, "createPair", *tokens)
        self._pair = keccak(b"\xff" + maker + keccak(b"".join(tokens)) + keccak(pair.code))[12:]
        self._attacker, self._arbitrageur = (
            self._create(bundled("Trader"), self._pair) for _ in range(2)
        )
        for address, reserve in zip(tokens, history.first_reserves, strict=True):
            send(token, address, "transfer", self._pair, reserve)
            send(token, address, "transfer", self._attacker, _FUNDS)
            send(token, address, "transfer", self._arbitrageur, _FUNDS)
        send(pair, self._pair, "mint", self._sender)

    def _deploy_target(self, chain: Chain, target: Target, history: History) -> Deployment:
        prepare(chain, target)
        answer = rescale(history.first_feeds[self._feed], 18, target.price_decimals)
        self._model = target.model and (target.model.build(), Allowance(target, target.model))
        return Deployment(target, self.setup, answer)

    def _block(self, zero: int, time: int) -> None:
        self._time, self._calls = time, []
        self.blocks.append(Block(zero + time, self._sender, self._calls))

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
        modelled = self._sample(feeds[self._feed]) if moment.tick.sample else None
        for kind, address in self._feeds.items():
            self._expect(f"the {kind} feed", self._call(address, read), answer, feeds[kind])
        for spec, address in self._oracles.items():
            self._expect(spec.label, self._call(address, read), answer, values[spec])
        if self.lane:
            if not moment.tick.sample:
                self._show(self.lane, feeds[self._feed])
            self._read_target(self.lane, modelled)
        self._trade(self._attacker, moment.unwind)
        place = self._call(self._pair, selector("getReserves()"))
        self._expect("the reserves", place, slice(2), *moment.reserves)
        place = self._call(self._attacker, selector("balances()"))
        balances = (_FUNDS + change for change in moment.balances)
        self._expect("the attacker's balances", place, slice(2), *balances)

    def _sample(self, price: int) -> tuple[int, int] | None:
        """Update every oracle. Gives the value of the target's model and its allowed error."""
        self._call(self._feeds["average"], selector("checkpoint()"))
        for address in self._oracles.values():
            self._call(address, selector("update()"))
        if self.lane is None:
            return None
        answer = self._show(self.lane, price)
        self._call(*self.lane.update_call(answer))
        if not self._model or not answer:
            return None
        (model, allowance), now = self._model, self.blocks[-1].time
        price = rescale(answer, self.lane.target.price_decimals, 18)
        value = model.sample(price, now)
        allowed = allowance.sample(price, value or price, now)
        return None if value is None else (value, allowed)

    def _show(self, lane: Deployment, price: int) -> int:
        """Put the pool's price, which is checked beside it, on the target's own feed."""
        answer = rescale(price, 18, lane.target.price_decimals)
        if not accepts(lane.target, answer):
            raise InputError(
                f"the pool's price does not fit {lane.target.update.function.signature}"
            )
        if lane.target.feed:
            self._call(*lane.feed_call(answer, self.blocks[-1].time))
        return answer

    def _read_target(self, lane: Deployment, modelled: tuple[int, int] | None) -> None:
        target, time = lane.target, self._time

        def check(outcome: Outcome) -> Difference | None:
            raw = target.value_of(outcome)
            got = None if raw is None else rescale(raw, target.value_decimals, 18)
            self.target_values.append(got if got and got > 0 else None)
            if modelled is None:
                return None
            value, allowed = modelled
            if got is None or (got == 0 and value < 0):
                agrees = value <= allowed
            elif target.check.exact:
                agrees = raw == rescale(value, 18, target.value_decimals)
            else:
                agrees = abs(got - value) <= allowed
            text = "a revert" if got is None else str(got)
            return None if agrees else Difference(time, target.name, str(value), text)

        self.checks.append((self._call(*lane.read_call), check))
