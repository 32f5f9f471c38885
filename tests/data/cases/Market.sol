// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// Each NAMEFaulty has a fault that a public audit found in a real oracle, and NAMESound mends it.

interface IToken {
    function decimals() external view returns (uint8);
}

interface IPool {
    function token0() external view returns (address);
    function token1() external view returns (address);
    function slot0() external view returns (uint160, int24, uint16, uint16, uint16, uint8, bool);
    function observe(uint32[] calldata ago) external view returns (int56[] memory, uint160[] memory);
}

function meanTick(IPool pool, uint32 window) view returns (int256 tick) {
    uint32[] memory ago = new uint32[](2);
    ago[0] = window;
    (int56[] memory sums,) = pool.observe(ago);
    int256 span = sums[1] - sums[0];
    tick = span / int256(uint256(window));
    if (span < 0 && span % int256(uint256(window)) != 0) tick--;
}

/// The square root of 1.0001^tick, with 96 fractional bits.
function rootAt(int256 tick) pure returns (uint256) {
    uint256 ratio = 1 << 128;
    uint256 factor = 340265354078544963557816517032075149313;
    for (uint256 n = uint256(tick < 0 ? -tick : tick); n != 0; n >>= 1) {
        if (n & 1 == 1) ratio = ratio * factor >> 128;
        factor = factor * factor >> 128;
    }
    return (tick > 0 ? type(uint256).max / ratio : ratio) >> 32;
}

/// a * b >> bits, through 512 bits.
function mulShift(uint256 a, uint256 b, uint256 bits) pure returns (uint256) {
    unchecked {
        uint256 low = a * b;
        uint256 all = mulmod(a, b, type(uint256).max);
        uint256 high = all - low - (all < low ? 1 : 0);
        require(high >> bits == 0, "too large");
        return high << (256 - bits) | low >> bits;
    }
}

interface IFeed {
    function decimals() external view returns (uint8);
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
    function getRoundData(uint80 id) external view returns (uint80, int256, uint256, uint256, uint80);
}

/// A feed's answer in 18 decimals. Every feed here has a heartbeat of an hour.
function fresh(IFeed feed) view returns (uint256) {
    (, int256 answer,, uint256 dated,) = feed.latestRoundData();
    require(answer > 0 && dated <= block.timestamp && block.timestamp - dated <= 3900, "bad round");
    return uint256(answer) * 1e18 / 10 ** feed.decimals();
}

interface IPair {
    function getReserves() external view returns (uint112, uint112, uint32);
    function totalSupply() external view returns (uint256);
}

interface IVault {
    function convertToAssets(uint256 shares) external view returns (uint256);
}

interface IStablePool {
    function get_virtual_price() external view returns (uint256);
    function claim_admin_fees() external;
}

interface IPyth {
    struct Price {
        int64 price;
        uint64 conf;
        int32 expo;
        uint256 publishTime;
    }

    function updatePriceFeeds(bytes[] calldata data) external payable;
    function getPriceNoOlderThan(bytes32 id, uint256 age) external view returns (Price memory);
}

/// In 18 decimals, or 0 if the quote is not usable.
function scaled(IPyth.Price memory quote) pure returns (uint256) {
    if (quote.price <= 0 || quote.expo > 0 || uint256(quote.conf) * 50 > uint64(quote.price)) return 0;
    return uint256(uint64(quote.price)) * 1e18 / 10 ** uint32(-quote.expo);
}

contract PoolSpotFaulty {
    IPool private immutable pool;

    constructor(IPool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        (uint256 root,,,,,,) = pool.slot0();
        return mulShift(root, root * 1e18, 192);
    }
}

contract PoolSpotSound {
    IPool private immutable pool;

    constructor(IPool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        uint256 root = rootAt(meanTick(pool, 1800));
        return mulShift(root, root * 1e18, 192);
    }
}

contract LpReservesFaulty {
    IPair private immutable pair;
    IFeed private immutable feed0;
    IFeed private immutable feed1;

    constructor(IPair pair_, IFeed feed0_, IFeed feed1_) {
        (pair, feed0, feed1) = (pair_, feed0_, feed1_);
    }

    function price() external view returns (uint256) {
        (uint256 r0, uint256 r1,) = pair.getReserves();
        return (r0 * fresh(feed0) + r1 * fresh(feed1)) / pair.totalSupply();
    }
}

contract LpReservesSound {
    IPair private immutable pair;
    IFeed private immutable feed0;
    IFeed private immutable feed1;

    constructor(IPair pair_, IFeed feed0_, IFeed feed1_) {
        (pair, feed0, feed1) = (pair_, feed0_, feed1_);
    }

    function price() external view returns (uint256) {
        (uint256 r0, uint256 r1,) = pair.getReserves();
        return 2 * root(r0 * r1) * root(fresh(feed0) * fresh(feed1)) / pair.totalSupply();
    }

    function root(uint256 x) private pure returns (uint256 y) {
        y = x;
        for (uint256 z = x / 2 + 1; z < y; z = (x / z + z) / 2) {
            y = z;
        }
    }
}

contract VaultRateFaulty {
    IVault private immutable vault;
    IFeed private immutable feed;

    constructor(IVault vault_, IFeed feed_) {
        (vault, feed) = (vault_, feed_);
    }

    function price() external view returns (uint256) {
        uint256 rate = vault.convertToAssets(1e18);
        require(rate != 0, "empty vault");
        return rate * fresh(feed) / 1e18;
    }
}

contract VaultRateSound {
    IVault private immutable vault;
    IFeed private immutable feed;
    uint256 private immutable firstRate;
    uint256 private immutable since = block.timestamp;

    constructor(IVault vault_, IFeed feed_) {
        (vault, feed) = (vault_, feed_);
        firstRate = vault_.convertToAssets(1e18);
    }

    function price() external view returns (uint256) {
        uint256 rate = vault.convertToAssets(1e18);
        uint256 most = firstRate + firstRate * (block.timestamp - since) / 5 / 365 days;
        if (rate > most) rate = most;
        require(rate != 0, "empty vault");
        return rate * fresh(feed) / 1e18;
    }
}

contract VirtualPriceFaulty {
    IStablePool private immutable pool;
    IFeed private immutable feed;

    constructor(IStablePool pool_, IFeed feed_) {
        (pool, feed) = (pool_, feed_);
    }

    function price() external returns (uint256) {
        uint256 rate = pool.get_virtual_price();
        require(rate != 0, "empty pool");
        return rate * fresh(feed) / 1e18;
    }
}

contract VirtualPriceSound {
    IStablePool private immutable pool;
    IFeed private immutable feed;

    constructor(IStablePool pool_, IFeed feed_) {
        (pool, feed) = (pool_, feed_);
    }

    function price() external returns (uint256) {
        pool.claim_admin_fees(); // Reverts while the pool is locked.
        uint256 rate = pool.get_virtual_price();
        require(rate != 0, "empty pool");
        return rate * fresh(feed) / 1e18;
    }
}

contract TokenDecimalsFaulty {
    IPool private immutable pool;

    constructor(IPool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        uint256 root = rootAt(meanTick(pool, 1800));
        uint256 unit = 1e18;
        return mulShift(mulShift(root, root, 64), unit, 128);
    }
}

contract TokenDecimalsSound {
    IPool private immutable pool;

    constructor(IPool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        uint256 root = rootAt(meanTick(pool, 1800));
        uint256 unit = 10 ** (18 + IToken(pool.token0()).decimals() - IToken(pool.token1()).decimals());
        return mulShift(mulShift(root, root, 64), unit, 128);
    }
}

contract TokenOrderFaulty {
    IPool private immutable pool;
    address public immutable token;

    constructor(IPool pool_, address token_) {
        require(token_ == pool_.token0() || token_ == pool_.token1(), "not in the pool");
        (pool, token) = (pool_, token_);
    }

    function price() external view returns (uint256) {
        int256 tick = meanTick(pool, 1800);
        uint256 root = rootAt(tick);
        return mulShift(root, root * 1e18, 192);
    }
}

contract TokenOrderSound {
    IPool private immutable pool;
    address public immutable token;

    constructor(IPool pool_, address token_) {
        require(token_ == pool_.token0() || token_ == pool_.token1(), "not in the pool");
        (pool, token) = (pool_, token_);
    }

    function price() external view returns (uint256) {
        int256 tick = meanTick(pool, 1800);
        if (token != pool.token0()) tick = -tick;
        uint256 root = rootAt(tick);
        return mulShift(root, root * 1e18, 192);
    }
}

contract DepegFaulty {
    IFeed private immutable btcUsd;

    constructor(IFeed btcUsd_) {
        btcUsd = btcUsd_;
    }

    function price() external view returns (uint256) {
        return fresh(btcUsd);
    }
}

contract DepegSound {
    IFeed private immutable btcUsd;
    IFeed private immutable usdtUsd;

    constructor(IFeed btcUsd_, IFeed usdtUsd_) {
        btcUsd = btcUsd_;
        usdtUsd = usdtUsd_;
    }

    function price() external view returns (uint256) {
        return fresh(btcUsd) * 1e18 / fresh(usdtUsd);
    }
}

contract NoSequencerFaulty {
    IFeed private immutable feed;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function price() external view returns (uint256) {
        return fresh(feed);
    }
}

contract NoSequencerSound {
    IFeed private immutable feed;
    IFeed private immutable sequencer;

    constructor(IFeed feed_, IFeed sequencer_) {
        feed = feed_;
        sequencer = sequencer_;
    }

    function price() external view returns (uint256) {
        (, int256 down, uint256 since,,) = sequencer.latestRoundData();
        require(down == 0 && since != 0 && block.timestamp - since > 3600, "sequencer");
        return fresh(feed);
    }
}

contract RoundBeforeFaulty {
    IFeed private immutable feed;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function price() external view returns (uint256) {
        (uint80 id, int256 answer,,,) = feed.latestRoundData();
        (, int256 previous,,,) = feed.getRoundData(id - 1);
        require(answer <= 2 * previous && previous <= 2 * answer, "jump");
        return fresh(feed);
    }
}

contract RoundBeforeSound {
    IFeed private immutable feed;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function price() external view returns (uint256) {
        (uint80 id, int256 answer,,,) = feed.latestRoundData();
        if (uint64(id) == 1) return fresh(feed); // The first round of a new aggregator.
        (, int256 previous,,,) = feed.getRoundData(id - 1);
        require(answer <= 2 * previous && previous <= 2 * answer, "jump");
        return fresh(feed);
    }
}

contract CrossCheckFaulty {
    IFeed private immutable feed;
    IPyth private immutable pyth;
    bytes32 private immutable id;

    constructor(IFeed feed_, IPyth pyth_, bytes32 id_) {
        (feed, pyth, id) = (feed_, pyth_, id_);
    }

    function price() external view returns (uint256) {
        uint256 anchor = fresh(feed);
        uint256 pulled;
        try pyth.getPriceNoOlderThan(id, 90) returns (IPyth.Price memory quote) {
            pulled = scaled(quote);
        } catch {}
        uint256 gap = pulled > anchor ? pulled - anchor : anchor - pulled;
        require(gap * 50 <= anchor, "sources differ");
        return pulled == 0 ? anchor : pulled;
    }
}

contract CrossCheckSound {
    IFeed private immutable feed;
    IPyth private immutable pyth;
    bytes32 private immutable id;

    constructor(IFeed feed_, IPyth pyth_, bytes32 id_) {
        (feed, pyth, id) = (feed_, pyth_, id_);
    }

    function price() external view returns (uint256) {
        uint256 anchor = fresh(feed);
        uint256 pulled;
        try pyth.getPriceNoOlderThan(id, 90) returns (IPyth.Price memory quote) {
            pulled = scaled(quote);
        } catch {}
        if (pulled == 0) return anchor;
        uint256 gap = pulled > anchor ? pulled - anchor : anchor - pulled;
        require(gap * 50 <= anchor, "sources differ");
        return pulled;
    }
}

contract PythPullFaulty {
    IPyth private immutable pyth;
    bytes32 private immutable id;
    uint256 private last;
    uint256 private storedAt;

    constructor(IPyth pyth_, bytes32 id_) {
        (pyth, id) = (pyth_, id_);
    }

    function update(bytes[] calldata data) external payable {
        pyth.updatePriceFeeds{value: msg.value}(data);
        uint256 value = scaled(pyth.getPriceNoOlderThan(id, 90));
        require(value != 0, "bad quote");
        (last, storedAt) = (value, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(block.timestamp - storedAt <= 90, "stale");
        return last;
    }
}

contract PythPullSound {
    IPyth private immutable pyth;
    bytes32 private immutable id;
    uint256 private last;
    uint256 private storedAt;

    constructor(IPyth pyth_, bytes32 id_) {
        (pyth, id) = (pyth_, id_);
    }

    function update(bytes[] calldata data) external payable {
        pyth.updatePriceFeeds{value: msg.value}(data);
        if (storedAt == block.timestamp) return;
        uint256 value = scaled(pyth.getPriceNoOlderThan(id, 90));
        require(value != 0, "bad quote");
        (last, storedAt) = (value, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(block.timestamp - storedAt <= 90, "stale");
        return last;
    }
}

contract SignedFaulty {
    address private immutable signer;
    uint256 private last;
    uint256 private storedAt;

    constructor(address signer_) {
        signer = signer_;
    }

    function submit(uint256 value, uint256 signedAt, uint8 v, bytes32 r, bytes32 s) external {
        bytes32 digest = keccak256(abi.encode(block.chainid, address(this), value, signedAt));
        require(value != 0 && ecrecover(digest, v, r, s) == signer, "bad report");
        (last, storedAt) = (value, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(block.timestamp - storedAt <= 3600, "stale");
        return last;
    }
}

contract SignedSound {
    address private immutable signer;
    uint256 private last;
    uint256 private storedAt;
    uint256 private lastSignedAt;

    constructor(address signer_) {
        signer = signer_;
    }

    function submit(uint256 value, uint256 signedAt, uint8 v, bytes32 r, bytes32 s) external {
        bytes32 digest = keccak256(abi.encode(block.chainid, address(this), value, signedAt));
        require(value != 0 && ecrecover(digest, v, r, s) == signer, "bad report");
        require(signedAt > lastSignedAt && block.timestamp - signedAt <= 300, "old report");
        lastSignedAt = signedAt;
        (last, storedAt) = (value, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(block.timestamp - storedAt <= 3600, "stale");
        return last;
    }
}

contract MeanTickFaulty {
    IPool private immutable pool;

    constructor(IPool pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        uint32[] memory ago = new uint32[](2);
        ago[0] = 600;
        (int56[] memory sums,) = pool.observe(ago);
        uint256 root = rootAt((sums[1] - sums[0]) / 600);
        return root * root * 1e18 >> 192;
    }
}

contract MeanTickSound {
    IPool private immutable pool;

    constructor(IPool pool_) {
        (,,, uint16 slots,,,) = pool_.slot0();
        require(slots >= 50, "too few slots");
        pool = pool_;
    }

    function price() external view returns (uint256) {
        uint256 root = rootAt(meanTick(pool, 600));
        return mulShift(root, root * 1e18, 192);
    }
}

contract JamFaulty {
    IFeed private immutable feed;
    uint256 private latest;
    uint256 private previous;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function poke() external {
        (previous, latest) = (latest == 0 ? fresh(feed) : latest, fresh(feed));
    }

    function price() external view returns (uint256) {
        require(previous - latest < previous, "moved too far");
        return latest;
    }
}

contract JamSound {
    IFeed private immutable feed;
    uint256 private latest;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function poke() external {
        latest = fresh(feed);
    }

    function price() external view returns (uint256) {
        require(latest != 0, "no price");
        return latest;
    }
}

contract UpsideDownFaulty {
    IFeed private immutable daiEth;
    IFeed private immutable ethUsd;

    constructor(IFeed daiEth_, IFeed ethUsd_) {
        (daiEth, ethUsd) = (daiEth_, ethUsd_);
    }

    function price() external view returns (uint256) {
        return fresh(ethUsd) * 1e18 / fresh(daiEth);
    }
}

contract UpsideDownSound {
    IFeed private immutable daiEth;
    IFeed private immutable ethUsd;

    constructor(IFeed daiEth_, IFeed ethUsd_) {
        (daiEth, ethUsd) = (daiEth_, ethUsd_);
    }

    function price() external view returns (uint256) {
        return fresh(ethUsd) * fresh(daiEth) / 1e18;
    }
}
