"""Each mock against the real contract from npm, and the pools against the prices asked of them."""

from fractions import Fraction

import pytest
from eth_abi import decode

from oracle_model.chain import tools
from oracle_model.chain.abi import Entry, word
from oracle_model.chain.artifacts import from_entry
from oracle_model.chain.bundled import mock
from oracle_model.chain.calls import Block, Bundle
from oracle_model.chain.chains import open_chain
from oracle_model.chain.compiler import Settings, compile_sources
from oracle_model.chain.setup import Setup
from oracle_model.inputs.base import LACKS_FUNCTION, REVERTING, Quote, Site
from oracle_model.inputs.chainlink import Chainlink
from oracle_model.inputs.pyth import Pyth
from oracle_model.inputs.sequencer import Sequencer
from oracle_model.inputs.uniswap_v2 import UniswapV2
from oracle_model.inputs.uniswap_v3 import UniswapV3
from oracle_model.targets.target import SENDER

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
        site = Site(self.setup, 0, 0)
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
        assert ours[1][32:96] == theirs[1][32:96]  # the answer, and when it started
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
