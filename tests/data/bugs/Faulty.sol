// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Ema, Feed, Gema, LongEma, Tema, TimeEma, Twap} from "./Sound.sol";

// Each contract has one fault, and its base is its sound twin.

contract SwappedWeights is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return sample < value ? sample : (2 * value + 19 * sample) / 21;
    }
}

contract IdleTimeCredited is TimeEma {
    constructor(Feed feed_) TimeEma(feed_) {}

    function credited(int256 sample) internal pure override returns (int256) {
        return sample;
    }
}

contract TruncatedIncrement is LongEma {
    constructor(Feed feed_) LongEma(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return value + (sample - value) / 1e10 / 1000 * 1e10;
    }
}

contract CountWeighted is Twap {
    constructor(Feed feed_) Twap(feed_) {}

    function weight() internal pure override returns (int256) {
        return 1;
    }
}

contract SelfFed is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return super.next((sample + value) / 2);
    }
}

contract NarrowField is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function take(int256 sample) internal override {
        super.take(sample);
        value = int256(uint256(uint96(uint256(value))));
    }
}

contract BlockTimeAssumed is TimeEma {
    constructor(Feed feed_) TimeEma(feed_) {}

    function elapsed() internal view override returns (uint256) {
        return (block.number - sampledInBlock) * 12;
    }
}

contract UndampedView is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function shown() internal view override returns (uint256) {
        return uint256(block.timestamp == sampledAt ? value : spot());
    }
}

contract CalendarBuckets is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function due() internal view override returns (bool) {
        return block.timestamp / 3600 > sampledAt / 3600;
    }
}

contract WrongDecimals is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function scaled(int256 answer) internal view override returns (int256) {
        return answer * int256(10 ** (28 - feed.decimals()));
    }
}

contract FragileDecimals is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function scaled(int256 answer) internal view override returns (int256) {
        return answer * int256(10 ** (18 - feed.decimals()));
    }
}

contract FlooredDivision is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return (19 * value + 2 * sample) / 21;
    }
}

contract NoStalenessLimit is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function fresh(uint256) internal pure override returns (bool) {
        return true;
    }
}

contract LimitAtHeartbeat is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function fresh(uint256 updatedAt) internal view override returns (bool) {
        return block.timestamp - updatedAt <= HEARTBEAT;
    }
}

contract ZeroAccepted is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function valid(int256 answer) internal pure override returns (bool) {
        return answer >= 0;
    }
}

contract NegativeAccepted is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function valid(int256 answer) internal pure override returns (bool) {
        return answer != 0;
    }
}

contract Compounding is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function due() internal pure override returns (bool) {
        return true;
    }
}

contract UnsetServed is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function price() external view override returns (uint256) {
        require(sampledAt == 0 || block.timestamp - sampledAt <= 2 days, "old value");
        return shown();
    }
}

contract UnsetFirstState is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function take(int256 sample) internal override {
        value = next(sample);
    }
}

contract NegativeCast is Tema {
    constructor(Feed feed_) Tema(feed_) {}

    function shown() internal view override returns (uint256) {
        return uint256(signedValue());
    }
}

contract OpenSetter is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function setFeed(Feed feed_) external {
        feed = feed_;
    }
}

contract OtherPeriod is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return value + (sample - value) * 2 / 20;
    }
}

contract TinyFallIgnored is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return sample < value && value - sample < value / 1e12 ? value : super.next(sample);
    }
}

contract RevertsPast64Bits is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function valid(int256 answer) internal pure override returns (bool) {
        return answer > 0 && answer < 2 ** 64;
    }
}

contract ShortClock is TimeEma {
    constructor(Feed feed_) TimeEma(feed_) {}

    function elapsed() internal view override returns (uint256) {
        return uint24(block.timestamp - sampledAt);
    }
}

contract BackFills is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function take(int256 sample) internal override {
        uint256 missed = sampledAt == 0 ? 1 : (block.timestamp - sampledAt) / 3600;
        for (uint256 i = 0; i < missed && i < 2000; i++) {
            super.take(sample);
        }
    }
}

contract ResetsAt700 is Gema {
    uint256 count;

    constructor(Feed feed_) Gema(feed_) {}

    function take(int256 sample) internal override {
        value = count++ % 700 == 0 ? sample : next(sample);
    }
}
