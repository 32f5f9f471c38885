// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

// A sound EMA(20) over an 18-decimal feed, sampled hourly. Each child has one fault.
contract Sound {
    IFeed immutable feed;
    uint256 ema;
    uint256 last;

    constructor(IFeed f) {
        feed = f;
    }

    function spot() internal view virtual returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && at <= block.timestamp && block.timestamp - at <= 2 hours, "feed");
        return uint256(a);
    }

    function next(uint256 p) internal view virtual returns (uint256) {
        return ema == 0 ? p : p >= ema ? ema + (p - ema) * 2 / 21 : ema - (ema - p) * 2 / 21;
    }

    function due() internal view virtual returns (bool) {
        return last == 0 || block.timestamp >= last + 1 hours;
    }

    function poke() public virtual {
        if (!due()) return;
        ema = next(spot());
        last = block.timestamp;
    }

    function price() public view virtual returns (uint256) {
        require(ema > 0 && block.timestamp - last <= 4 hours, "stale");
        return ema;
    }
}

// Takes the time from the wrong place of the tuple. On a real proxy roundId >= 2^64, so it always reverts.
contract WrongTuple is Sound {
    constructor(IFeed f) Sound(f) {}

    function spot() internal view override returns (uint256) {
        (uint80 at, int256 a,,,) = feed.latestRoundData();
        require(a > 0 && at <= block.timestamp && block.timestamp - at <= 2 hours, "feed");
        return uint256(a);
    }
}

// After 300 idle blocks (1 h on mainnet: that is, on every sample) it jumps to the spot price.
contract BlockReset is Sound {
    uint256 lastBlock;
    constructor(IFeed f) Sound(f) {}

    function next(uint256 p) internal view override returns (uint256) {
        return block.number - lastBlock >= 300 ? p : super.next(p);
    }

    function poke() public override {
        if (!due()) return;
        super.poke();
        lastBlock = block.number;
    }
}

// Correct: staleness counted in blocks.
contract BlockStale is Sound {
    uint256 lastBlock;
    constructor(IFeed f) Sound(f) {}

    function poke() public override {
        if (!due()) return;
        super.poke();
        lastBlock = block.number;
    }

    function price() public view override returns (uint256) {
        require(ema > 0 && block.number - lastBlock <= 1200, "stale");
        return ema;
    }
}

// No interval; the read works only in the block of an update.
contract SameBlockOnly is Sound {
    constructor(IFeed f) Sound(f) {}

    function due() internal view override returns (bool) {
        return block.timestamp > last;
    }

    function price() public view override returns (uint256) {
        require(last >= block.timestamp, "stale");
        return ema;
    }
}

// The interval is measured from the feed's time, so with a 59-minute-old round it can be sampled again a minute later,
// and a round older than an hour can be sampled any number of times in one block.
contract FeedClock is Sound {
    constructor(IFeed f) Sound(f) {}

    function poke() public override {
        if (!due()) return;
        ema = next(spot());
        (,,, last,) = feed.latestRoundData();
    }
}

// Anyone can reset it to spot, set its weight, or take the feed over through a struct.
contract OpenAdmin is Sound {
    uint256 period = 20;
    constructor(IFeed f) Sound(f) {}

    function setPeriod(uint256 p) external {
        require(p > 0);
        period = p;
    }

    function reset() external {
        ema = spot();
    }

    function next(uint256 p) internal view override returns (uint256) {
        return ema == 0 ? p : p >= ema ? ema + (p - ema) * 2 / (period + 1) : ema - (ema - p) * 2 / (period + 1);
    }
}

contract OpenStruct is Sound {
    struct Config {
        uint256 price;
        uint256 time;
    }
    constructor(IFeed f) Sound(f) {}

    function configure(Config calldata c) external {
        ema = c.price;
    }
}

// The staleness limit is in milliseconds: 41 days.
contract Millis is Sound {
    constructor(IFeed f) Sound(f) {}

    function spot() internal view override returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && at <= block.timestamp && block.timestamp - at <= 3_600_000, "feed");
        return uint256(a);
    }
}

// Refuses contracts. Correct for an EOA keeper.
contract EoaOnly is Sound {
    constructor(IFeed f) Sound(f) {}

    function poke() public override {
        require(msg.sender == tx.origin, "eoa");
        super.poke();
    }
}

// The served value is kept in transient storage: no later transaction can ever read it.
contract Transient {
    uint256 ema;
    uint256 n;
    uint256 transient served;

    function push(uint256 p) external {
        if (n < 50) {
            ema += p;
            if (++n < 50) return;
            ema /= 50;
        } else {
            ema = p >= ema ? ema + (p - ema) * 2 / 51 : ema - (ema - p) * 2 / 51;
        }
        served = ema;
    }

    function price() external view returns (uint256) {
        require(served > 0, "not ready");
        return served;
    }
}

// Keeps its average in the feed's 8 decimals, so at SHIB's price a 10% move never shows.
contract Coarse {
    uint256 ema;

    function push(uint256 p) external {
        ema = ema == 0 ? p : p >= ema ? ema + (p - ema) * 2 / 201 : ema - (ema - p) * 2 / 201;
    }

    function price() external view returns (uint256) {
        return ema * 1e10;
    }
}

abstract contract PushedGema {
    uint256 public price;
    uint256 last;

    function _take(uint256 x) internal {
        price = (price == 0 || x < price) ? x : price + (x - price) * 2 / 21;
    }
}

// snaps to a peg inside a narrow band
contract PegBand is PushedGema {
    function push(uint256 x) external {
        if (x > 0.9985e18 && x < 0.999e18) x = 1e18;
        _take(x);
    }
}

// one-second window after exactly a week
contract WeekEdge is PushedGema {
    function push(uint256 x) external {
        if (last != 0 && block.timestamp - last == 604800) price = x;
        else _take(x);
        last = block.timestamp;
    }
}

// jump between 37% and 37.5%
contract JumpBand is PushedGema {
    function push(uint256 x) external {
        if (price != 0 && x * 10000 / price > 13700 && x * 10000 / price < 13705) price = x;
        else _take(x);
    }
}
