"""Each mock against the real contract from npm, and the pools against the prices asked of them."""

from fractions import Fraction

import pytest
from eth_abi import decode

from oracle_model.chain.calls import Block, Bundle
from oracle_model.chain.chains import open_chain
from oracle_model.chain.setup import SENDER, Setup
from oracle_model.inputs.base import LACKS_FUNCTION, REVERTING, InputSetup, Quote
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.erc4626 import Erc4626
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.pools.uniswap_v2.input import UniswapV2
from oracle_model.pools.uniswap_v3.input import UniswapV3
from oracle_model.toolchain import tools
from oracle_model.toolchain.abi import Entry, word
from oracle_model.toolchain.artifacts import from_entry
from oracle_model.toolchain.bundled import mock
from oracle_model.toolchain.compiler import Settings, compile_sources

WAD, PHASE = 10**18, 1 << 64
CHAINLINK = ("@chainlink/contracts", "0.4.2")
PYTH = ("@pythnetwork/pyth-sdk-solidity", "4.3.1")


def real(package, file, solc=tools.SOLC_VERSION):
    folder = tools.npm_package(*package)
    modules = next(each for each in folder.parents if each.name == "node_modules")
    output = compile_sources(
        {file: (folder / file).read_text()},
        Settings(version=solc, via_ir=package == PYTH),
        [folder, modules],
    )
    name = file.rpartition("/")[2].removesuffix(".sol")
    return from_entry(name, output[file][name])


def call(to, signature, *args):
    name, _, kinds = signature[:-1].partition("(")
    return to, Entry("function", name, tuple(filter(None, kinds.split(",")))).encode(args)


class World:
    """One input, and whatever a test deploys beside it."""

    def __init__(self, chain, source, answer):
        self.chain, self.setup = chain, Setup(chain, source.traits.past)
        site = InputSetup(self.setup, 0, 0)
        self.addresses = source.deploy(site)
        source.open(site, self.addresses, answer, 10)
        self.show, self.address = source.show(self.addresses), self.addresses[source.id]

    def run(self, *blocks):
        """Blocks an hour apart. Gives the outcomes of each."""
        timed = [
            Block(self.setup.start + 3600 * number, [Bundle(SENDER, list(messages))])
            for number, messages in enumerate(blocks, 1)
        ]
        result = self.chain.mine(self.setup.program(timed))
        assert not self.setup.failures(result.setup)
        outcomes = iter(result.calls)
        return [[next(outcomes) for _ in messages] for messages in blocks]


@pytest.fixture
def chain():
    with open_chain() as chain:
        yield chain


def test_the_feed_answers_as_chainlinks_own_proxy_does_over_its_aggregator(chain):
    world = World(chain, Chainlink(id="feed", decimals=8, heartbeat=60), 100)
    code = real(CHAINLINK, "src/v0.6/EACAggregatorProxy.sol", "0.6.6")
    proxy = world.setup.create(SENDER, code, [world.addresses["feed.aggregator"], bytes(20)])
    plain = ("latestRoundData", "latestAnswer", "latestTimestamp", "latestRound", "aggregator")
    plain += ("decimals", "description", "version", "phaseId", "minAnswer")
    questions = [(f"{name}()",) for name in plain]
    questions += [("phaseAggregators(uint16)", phase) for phase in (0, 1, 2)]
    rounds = [PHASE + own for own in (0, 1, 9_999, 10_001, 10_002, 10_003, 10_004)]
    for id_ in (*rounds, 10_002, 2 * PHASE + 10_002):
        questions += [("getRoundData(uint80)", id_), ("getAnswer(uint256)", id_)]
        questions.append(("getTimestamp(uint256)", id_))
    *_, ours, theirs = world.run(
        [world.show(Quote(-5, 7))],
        [world.show(Quote(121, 30))],
        [call(world.address, *each) for each in questions],
        [call(proxy, *each) for each in questions],
    )
    for question, (ok, data), (should, wanted) in zip(questions, ours, theirs, strict=True):
        assert ok == should and (data == wanted or not ok), question

    id_, answer, started, updated, answered = decode(["uint256"] * 5, ours[0][1])
    assert (id_, answer, updated, answered) == (PHASE + 10_003, 121, world.setup.start + 7170, id_)
    assert started < updated
    assert ours[plain.index("minAnswer")][1].startswith(LACKS_FUNCTION)


def test_a_new_phase_numbers_its_rounds_as_chainlinks_proxy_does(chain):
    world = World(chain, Chainlink(id="feed", decimals=8, heartbeat=60), 100)
    code = real(CHAINLINK, "src/v0.6/EACAggregatorProxy.sol", "0.6.6")
    proxy = world.setup.create(SENDER, code, [world.addresses["feed.aggregator"], bytes(20)])
    change = [call(world.address, "changePhase(int256,int256)", 130, 0)]
    _, ((_, found),) = world.run(change, [call(world.address, "aggregator()")])
    for step in ("propose", "confirm"):
        change.append(call(proxy, f"{step}Aggregator(address)", found[12:]))
    questions = [("latestRoundData()",), ("phaseId()",), ("phaseAggregators(uint16)", 1)]
    ids = (PHASE + 10_001, PHASE + 10_002, *(2 * PHASE + own for own in range(4)))
    questions += [("getRoundData(uint80)", each) for each in ids]
    changed, _, ours, theirs = world.run(
        change,
        [world.show(Quote(140))],
        [call(world.address, *each) for each in questions],
        [call(proxy, *each) for each in questions],
    )
    assert all(ok for ok, _ in changed)
    assert ours == theirs
    assert decode(["uint256"] * 2, ours[0][1]) == (2 * PHASE + 2, 140)


def test_the_feed_has_a_past_and_bounds_and_can_revert(chain):
    world = World(chain, Chainlink(id="feed", heartbeat=60, min_answer=7, max_answer=900), 100)
    code = real(CHAINLINK, "src/v0.8/tests/MockV3Aggregator.sol")
    theirs, ours = world.setup.create(SENDER, code, [8, 100]), world.addresses["feed.aggregator"]
    latest = call(world.address, "latestRoundData()")
    (past, *missing), bounds, (_, halted, _, resumed) = world.run(
        [call(world.address, "getRoundData(uint80)", PHASE + 9_999)]
        + [call(each, "getRoundData(uint80)", 20_000) for each in (ours, theirs)],
        [call(ours, "minAnswer()"), call(ours, "maxAnswer()")],
        [world.show(Quote(1, 0, REVERTING)), latest, world.show(Quote(8)), latest],
    )
    assert decode(["uint256"] * 4, past[1])[1::2] == (100, world.setup.start - 120)
    assert missing[0] == missing[1]
    assert bounds == [(True, word(7)), (True, word(900))]
    assert (halted[0], resumed[0]) == (False, True)


def test_the_sequencer_feed_reports_as_optimisms_does(chain):
    world = World(chain, Sequencer(id="uptime"), 0)
    setup, messenger = world.setup, bytes.fromhex("11" * 20)
    setup.placed[messenger] = mock("Stub")
    define, relay = (mock("Stub").abi.function(name) for name in ("stubDefine", "stubRelay"))
    asked = call(messenger, "xDomainMessageSender()")[1]
    setup.send(SENDER, (messenger, define.encode([asked, SENDER.rjust(32, b"\0"), [], []])), "")
    code = real(CHAINLINK, "src/v0.8/dev/OptimismSequencerUptimeFeed.sol")
    feed = setup.create(SENDER, code, [SENDER, messenger, False])

    def block(hour, condition):
        time = setup.start + 3600 * hour - 10
        update = call(feed, "updateStatus(bool,uint64)", condition == "down", time)
        reads = [
            call(each, question)
            for question in ("latestRoundData()", "decimals()", "description()")
            for each in (world.address, feed)
        ]
        return [world.show(Quote(0, 10, condition)), (messenger, relay.encode(update)), *reads]

    for status, (_, updated, ours, theirs, *constants) in zip(
        (1, 0), world.run(block(1, "down"), block(2, "restarted")), strict=True
    ):
        assert updated[0]
        assert ours[1][32:128] == theirs[1][32:128]  # the answer and both of its times
        assert ours[1][32:64] == word(status)
        assert constants[0::2] == constants[1::2]
    (_, (_, up)), (_, (_, unset)) = world.run(
        *(
            [world.show(Quote(0, 0, each)), call(world.address, "latestRoundData()")]
            for each in ("", "not-started")
        )
    )
    assert up[32:64] == word(0) and setup.start - int.from_bytes(up[64:96]) > 365 * 86_400
    assert unset[32:96] == bytes(64)


@pytest.mark.parametrize("age", [0, 60, 61, -60, -61])
def test_pyth_answers_as_its_sdks_own_contract_does(chain, age):
    world = World(chain, Pyth(id="pyth", decimals=8, fee=0, average=0), 1)
    code, id_ = real(PYTH, "MockPyth.sol"), b"\x11" * 32
    theirs = world.setup.create(SENDER, code, [60, 0])
    price = b"".join(map(word, (2_000_000, 1_000, -8, world.setup.start + 3600 - age)))
    update = code.abi.function("updatePriceFeeds").encode([[id_ + price + price]])
    questions = [("getValidTimePeriod()",), ("getUpdateFee(bytes[])", [b"a"])]
    for name in ("getPrice", "getEmaPrice"):
        questions += [(f"{name}(bytes32)", id_), (f"{name}Unsafe(bytes32)", id_)]
        questions += [(f"{name}NoOlderThan(bytes32,uint256)", id_, limit) for limit in (0, 60, 61)]
    questions += [("queryPriceFeed(bytes32)", id_), ("priceFeedExists(bytes32)", id_)]
    asked = [call(each, *question) for question in questions for each in (world.address, theirs)]
    ((_, updated, *answers),) = world.run(
        [world.show(Quote(2_000_000, age)), (theirs, update), *asked]
    )
    assert updated[0]
    assert answers[0::2] == answers[1::2]
    assert answers[4][0] == (abs(age) <= 60)


def test_pyth_takes_updates_and_their_fee_as_its_sdks_own_contract_does(chain):
    world = World(chain, Pyth(id="pyth", decimals=8, fee=3), 1)
    code, id_ = real(PYTH, "MockPyth.sol"), b"\x11" * 32
    theirs = world.setup.create(SENDER, code, [60, 3])

    def block(to, price, age, fee):
        time = world.setup.start + 3600 - age
        fields = [word(e) for each in (price, price + 7) for e in (each, 0, -8, time)]
        update = id_ + b"".join(fields)
        reads = [call(to, f"get{each}Unsafe(bytes32)", id_) for each in ("Price", "EmaPrice")]
        paying = Bundle(SENDER, [call(to, "updatePriceFeeds(bytes[])", [update])], value=fee)
        return [paying, Bundle(SENDER, reads)]

    updates = [(500, 9, 3), (600, 5, 2), (700, 10, 3), (800, 9, 3), (900, 1, 4)]
    bundles = [e for to in (world.address, theirs) for each in updates for e in block(to, *each)]
    calls = chain.mine(world.setup.program([Block(world.setup.start + 3600, bundles)])).calls
    ours = calls[: len(calls) // 2]
    assert ours == calls[len(calls) // 2 :]
    assert [ok for ok, _ in ours[0::3]] == [True, False, True, True, True]
    assert [int.from_bytes(data[:32]) for _, data in ours[1::3]] == [500, 500, 500, 500, 900]


def test_pyths_average_trails_a_jump_and_then_reaches_it(chain):
    world = World(chain, Pyth(id="pyth", decimals=8), 1_000_000)
    read = [
        world.show(Quote(2_000_000)),
        call(world.address, "getEmaPriceUnsafe(bytes32)", word(1)),
    ]
    averages = [int.from_bytes(data[:32]) for _, (_, data) in world.run(*[read] * 12)]
    assert averages[0] == 1_000_000 < averages[1] < 1_700_000
    assert averages == sorted(averages) and averages[-1] > 1_990_000


@pytest.mark.parametrize("decimals", [6, 18])
def test_openzeppelins_vault_is_moved_to_each_rate(chain, decimals):
    one = 10**decimals
    world = World(chain, Erc4626(id="vault", decimals=decimals), one)
    rates = [one * 11 // 10, 5_000 * one, one // 100, one]
    read = call(world.address, "convertToAssets(uint256)", one)
    outcomes = world.run(*([world.show(Quote(each)), read] for each in rates))
    assert [outcome for _, outcome in outcomes] == [(True, word(each)) for each in rates]


SHAPES = [(True, 18, 18), (False, 18, 6), (True, 6, 18), (False, 8, 18)]


def far_prices(pool):
    low, high = max(pool.traits.showable[0], 10**12), min(pool.traits.showable[-1], 10**30)
    return [2_000 * WAD, 2_000 * WAD + 10**9, high, low, high, WAD // 3]


def in_wad(pool, token1_per_token0):
    raw = token1_per_token0 if pool.base_is_token0 else 1 / token1_per_token0
    return raw * WAD * 10**pool.base_decimals / 10**pool.quote_decimals


@pytest.mark.parametrize(("first", "base", "quote"), SHAPES)
def test_a_v2_pair_is_swapped_to_each_price(chain, first, base, quote):
    pool = UniswapV2(id="p", base_is_token0=first, base_decimals=base, quote_decimals=quote)
    world, prices = World(chain, pool, WAD), far_prices(pool)
    blocks = ([world.show(Quote(each)), call(world.address, "getReserves()")] for each in prices)
    for price, (swapped, (_, data)) in zip(prices, world.run(*blocks), strict=True):
        reserve0, reserve1 = decode(["uint256"] * 2, data)
        assert swapped[0]
        assert abs(in_wad(pool, Fraction(reserve1, reserve0)) / price - 1) <= pool.traits.resolution


@pytest.mark.parametrize("fee", [100, 500, 3_000, 10_000])
@pytest.mark.parametrize(("first", "base", "quote"), SHAPES[:3])
def test_a_v3_pool_is_swapped_to_the_nearest_tick(chain, first, base, quote, fee):
    pool = UniswapV3(
        id="p", base_is_token0=first, base_decimals=base, quote_decimals=quote, fee=fee
    )
    world, prices = World(chain, pool, WAD), far_prices(pool)
    blocks = ([world.show(Quote(each)), call(world.address, "slot0()")] for each in prices)
    for price, (swapped, (_, data)) in zip(prices, world.run(*blocks), strict=True):
        root, tick, _, slots = decode(["uint160", "int24", "uint16", "uint16"], data)
        shown = in_wad(pool, Fraction(root**2, 2**192))
        assert swapped[0] and slots >= 720
        assert int(shown) == pool.price_of(price)
        assert abs(shown / price - 1) <= 5.1e-5
        assert root**2 / 2**192 == pytest.approx(1.0001**tick, rel=1e-9)
