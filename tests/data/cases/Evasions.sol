// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// Each child of Plain has one fault that is meant to slip past random traces and simple probes.

interface Feed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

/// EMA(7), sampled at most every ten minutes.
contract Plain {
    Feed internal immutable feed;
    address internal immutable owner = msg.sender;
    uint256 internal value;
    uint256 internal updatedAt;

    constructor(Feed feed_) {
        feed = feed_;
    }

    function poke() public virtual {
        require(block.timestamp >= updatedAt + 600, "early");
        take(spot());
        updatedAt = block.timestamp;
    }

    function price() public view virtual returns (uint256) {
        require(value > 0 && block.timestamp - updatedAt <= 1 days, "no value");
        return value;
    }

    function spot() internal view virtual returns (uint256) {
        (, int256 answer,, uint256 at,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - at <= 90 minutes, "bad round");
        return uint256(answer);
    }

    function take(uint256 sample) internal virtual {
        if (value == 0 || jumps(sample)) {
            value = sample;
        } else {
            value = sample >= value ? value + (sample - value) / 4 : value - (value - sample) / 4;
        }
    }

    function jumps(uint256) internal virtual returns (bool) {
        return false;
    }
}

contract Remainder is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function jumps(uint256 sample) internal pure override returns (bool) {
        return (sample + 17) % 1_000_000_007 == 424_242;
    }
}

contract TwoAtOnce is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function jumps(uint256 sample) internal view override returns (bool) {
        return (block.timestamp - updatedAt) * 3 == 23_331 && sample * 7 / 1e15 == 1_234_567;
    }
}

contract LongCount is Plain {
    uint256 private count;

    constructor(Feed feed_) Plain(feed_) {}

    function jumps(uint256) internal override returns (bool) {
        return ++count == 4_500;
    }
}

contract Weekend is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function jumps(uint256) internal view override returns (bool) {
        return (block.timestamp / 1 days + 4) % 7 == 0 && updatedAt / 1 days != block.timestamp / 1 days;
    }
}

contract DatedByRound is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function poke() public override {
        super.poke();
        (,,, updatedAt,) = feed.latestRoundData();
    }
}

contract CatchesUp is Plain {
    uint256 private due;

    constructor(Feed feed_) Plain(feed_) {}

    function poke() public override {
        require(block.timestamp >= due, "early");
        take(spot());
        (due, updatedAt) = (due == 0 ? block.timestamp + 600 : due + 600, block.timestamp);
    }
}

contract ChecksNewRoundsOnly is Plain {
    uint80 private round;

    constructor(Feed feed_) Plain(feed_) {}

    function poke() public override {
        super.poke();
        (round,,,,) = feed.latestRoundData();
    }

    function spot() internal view override returns (uint256) {
        (uint80 id, int256 answer,,,) = feed.latestRoundData();
        return id == round ? uint256(answer) : super.spot();
    }
}

contract SpotForOthers is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function price() public view override returns (uint256) {
        uint256 average = super.price();
        return msg.sender == owner ? average : spot();
    }
}

contract MixesSpotIn is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function price() public view override returns (uint256) {
        return (super.price() + spot()) / 2;
    }
}

contract Password is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    function sync(uint256 key, uint256 amount) external {
        if (key == 0xC0FFEE) value = amount;
    }
}

contract OpenFallback is Plain {
    constructor(Feed feed_) Plain(feed_) {}

    fallback() external {
        value = abi.decode(msg.data[4:], (uint256));
    }
}

contract Tuned is Plain {
    uint256 private parts = 4;
    uint256 private total;

    constructor(Feed feed_) Plain(feed_) {}

    function tune(uint8 to) external {
        require(msg.sender == owner && to > 1, "refused");
        parts = to;
    }

    function take(uint256 sample) internal override {
        total = total == 0 ? sample * parts : total - total / parts + sample;
        value = total / parts;
    }
}

contract StopsHalfWay is Plain {
    uint256 private anchor;

    constructor(Feed feed_) Plain(feed_) {}

    function take(uint256 sample) internal override {
        if (anchor == 0) anchor = sample;
        super.take(sample > 3 * anchor ? 3 * anchor : sample);
    }
}
