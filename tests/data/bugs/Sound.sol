// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// Sound oracles. Each contract in Faulty.sol is one of these with a single function changed.

interface Feed {
    function decimals() external view returns (uint8);
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

abstract contract Base {
    uint256 constant HEARTBEAT = 3600;
    Feed public feed;
    uint256 sampledAt;

    constructor(Feed feed_) {
        feed = feed_;
    }

    function poke() external {
        if (sampledAt != 0 && !due()) return;
        take(spot());
        sampledAt = block.timestamp;
    }

    function price() external view virtual returns (uint256) {
        require(ready(), "not ready");
        require(block.timestamp - sampledAt <= 2 days, "old value");
        return shown();
    }

    function spot() internal view returns (int256) {
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(fresh(updatedAt), "old round");
        require(valid(answer), "bad answer");
        return scaled(answer);
    }

    function due() internal view virtual returns (bool) {
        return block.timestamp >= sampledAt + 3600;
    }

    function ready() internal view virtual returns (bool) {
        return sampledAt != 0;
    }

    function fresh(uint256 updatedAt) internal view virtual returns (bool) {
        return block.timestamp - updatedAt <= HEARTBEAT + 600;
    }

    function valid(int256 answer) internal pure virtual returns (bool) {
        return answer > 0;
    }

    function scaled(int256 answer) internal view virtual returns (int256) {
        return answer * 1e18 / int256(10 ** feed.decimals());
    }

    function take(int256 sample) internal virtual;
    function shown() internal view virtual returns (uint256);
}

contract Ema is Base {
    int256 value;

    constructor(Feed feed_) Base(feed_) {}

    function take(int256 sample) internal virtual override {
        value = sampledAt == 0 ? sample : next(sample);
    }

    function next(int256 sample) internal view virtual returns (int256) {
        return value + (sample - value) * 2 / 21;
    }

    function shown() internal view virtual override returns (uint256) {
        return uint256(value);
    }
}

contract Gema is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view virtual override returns (int256) {
        return sample < value ? sample : super.next(sample);
    }
}

// An average of 1,000 samples, shown in 8 decimals but held in 18.
contract LongEma is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view virtual override returns (int256) {
        return value + (sample - value) / 1000;
    }

    function shown() internal view override returns (uint256) {
        return uint256(value) / 1e10;
    }
}

contract Tema is Base {
    int256[3] stages;
    uint256[3] counts;

    constructor(Feed feed_) Base(feed_) {}

    function take(int256 sample) internal override {
        for (uint256 i = 0; i < 3; i++) {
            uint256 count = ++counts[i];
            stages[i] += count <= 10 ? sample : (sample - stages[i]) * 2 / 11;
            if (count < 10) return;
            if (count == 10) stages[i] /= 10;
            sample = stages[i];
        }
    }

    function ready() internal view override returns (bool) {
        return counts[2] >= 10;
    }

    function signedValue() internal view returns (int256) {
        return 3 * stages[0] - 3 * stages[1] + stages[2];
    }

    function shown() internal view virtual override returns (uint256) {
        require(signedValue() > 0, "not positive");
        return uint256(signedValue());
    }
}

// A time constant of 600 s.
contract TimeEma is Ema {
    int256 previous;
    uint256 sampledInBlock;

    constructor(Feed feed_) Ema(feed_) {}

    function due() internal pure override returns (bool) {
        return true;
    }

    function take(int256 sample) internal override {
        super.take(sample);
        (previous, sampledInBlock) = (sample, block.number);
    }

    function next(int256 sample) internal view override returns (int256) {
        int256 kept = decay(elapsed());
        return (value * kept + credited(sample) * (1e18 - kept)) / 1e18;
    }

    function elapsed() internal view virtual returns (uint256) {
        return block.timestamp - sampledAt;
    }

    function credited(int256) internal view virtual returns (int256) {
        return previous;
    }

    // exp(-time / 600), by raising exp(-1 / 600) to a power in 36 decimals.
    function decay(uint256 time) internal pure returns (int256) {
        uint256 result = 1e36;
        for (uint256 base = 0.998334721450938678870639537678728207e36; time > 0; time >>= 1) {
            if (time & 1 == 1) result = result * base / 1e36;
            base = base * base / 1e36;
        }
        return int256(result / 1e18);
    }
}

// The average since the first sample.
contract Twap is Base {
    int256 previous;
    int256 total;
    int256 weights;

    constructor(Feed feed_) Base(feed_) {}

    function take(int256 sample) internal override {
        if (sampledAt != 0) (total, weights) = (total + previous * weight(), weights + weight());
        previous = sample;
    }

    function weight() internal view virtual returns (int256) {
        return int256(block.timestamp - sampledAt);
    }

    function ready() internal view override returns (bool) {
        return weights > 0;
    }

    function shown() internal view override returns (uint256) {
        return uint256(total / weights);
    }
}
