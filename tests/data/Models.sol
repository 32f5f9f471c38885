// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

// A sound contract for each model and rule, written with no look at the model's code.

interface Feed {
    function getRoundData(uint80) external view returns (uint80, int256, uint256, uint256, uint80);
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

abstract contract Hourly {
    Feed feed;
    uint256 last;

    constructor(Feed feed_) {
        feed = feed_;
    }

    function poke() external {
        require(due(), "too soon");
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - updatedAt < 2 hours, "bad round");
        if (take(uint256(answer))) last = block.timestamp;
    }

    function price() external view returns (uint256 result) {
        result = value();
        require(result > 0 && block.timestamp - last < 30 days, "no value");
    }

    function due() internal view virtual returns (bool) {
        return block.timestamp >= last + 1 hours;
    }

    function take(uint256 sample) internal virtual returns (bool);
    function value() internal view virtual returns (uint256);
}

// Kind 0 is the mean, 1 the median, 2 the lowest and 3 the oldest of the last `size` samples.
contract Windowed is Hourly {
    uint256[] samples;
    uint256 size;
    uint256 kind;

    constructor(Feed feed_, uint256 size_, uint256 kind_) Hourly(feed_) {
        (size, kind) = (size_, kind_);
    }

    function take(uint256 sample) internal override returns (bool) {
        samples.push(sample);
        return true;
    }

    function value() internal view override returns (uint256 total) {
        if (samples.length < size) return 0;
        if (kind == 3) return samples[samples.length - size];
        uint256[] memory sorted = new uint256[](size);
        for (uint256 i = 0; i < size; i++) {
            uint256 sample = samples[samples.length - size + i];
            total += sample;
            uint256 j = i;
            for (; kind != 0 && j > 0 && sorted[j - 1] > sample; j--) {
                sorted[j] = sorted[j - 1];
            }
            sorted[j] = sample;
        }
        if (kind == 0) return total / size;
        return kind == 2 ? sorted[0] : (sorted[(size - 1) / 2] + sorted[size / 2]) / 2;
    }
}

contract CalendarDelay is Windowed {
    constructor(Feed feed_) Windowed(feed_, 2, 3) {}

    function due() internal view override returns (bool) {
        return block.timestamp / 1 hours > last / 1 hours;
    }
}

// An SMA(4) that starts full of one price, and never adds its window up again.
contract RunningMean is Hourly {
    uint256[4] ring;
    uint256 count;
    uint256 sum;

    constructor(Feed feed_, uint256 first) Hourly(feed_) {
        (ring, sum) = ([first, first, first, first], 4 * first);
    }

    function take(uint256 sample) internal override returns (bool) {
        sum = sum + sample - ring[count % 4];
        ring[count++ % 4] = sample;
        return true;
    }

    function value() internal view override returns (uint256) {
        return sum / 4;
    }
}

// An EMA(9). Of a move over 20%, kind 0 takes 20%, kind 1 nothing, and kind 2 reverts.
contract Banded is Hourly {
    uint256 average;
    uint256 taken;
    uint256 kind;

    constructor(Feed feed_, uint256 kind_) Hourly(feed_) {
        kind = kind_;
    }

    function take(uint256 sample) internal override returns (bool) {
        if (taken != 0 && (sample * 5 > taken * 6 || sample * 5 < taken * 4)) {
            require(kind != 2, "too far");
            if (kind == 1) return false;
            sample = sample > taken ? taken + taken / 5 : taken - taken / 5;
        }
        (average, taken) = (taken == 0 ? sample : (4 * average + sample) / 5, sample);
        return true;
    }

    function value() internal view override returns (uint256) {
        return average;
    }
}

// An EMA(3) of logarithms: with the weight one half, each step is a square root.
contract GeometricEma is Hourly {
    uint256 average;

    constructor(Feed feed_) Hourly(feed_) {}

    function take(uint256 sample) internal override returns (bool) {
        uint256 square = (average == 0 ? sample : average) * sample;
        uint256 root = average + sample;
        for (uint256 next = (root + square / root) / 2; next < root; next = (root + square / root) / 2) {
            root = next;
        }
        average = root;
        return true;
    }

    function value() internal view override returns (uint256) {
        return average;
    }
}

// An EMA(3) of the price that stood at each full minute, found among the feed's past rounds.
contract FromHistory {
    Feed feed;
    uint256 average;
    uint256 minute = block.timestamp / 60;
    uint256 edge;

    // With `edge_` 1, a round that is dated exactly on a minute counts for that minute.
    constructor(Feed feed_, uint256 edge_) {
        (, int256 answer,,,) = feed_.latestRoundData();
        (feed, average, edge) = (feed_, uint256(answer), edge_);
    }

    function poke() external {
        (average, minute) = (price(), block.timestamp / 60);
    }

    function price() public view returns (uint256 result) {
        result = average;
        for (uint256 next = minute + 1; next <= block.timestamp / 60; next++) {
            (uint80 id, int256 answer,, uint256 at,) = feed.latestRoundData();
            while (at >= next * 60 + edge) (id, answer,, at,) = feed.getRoundData(id - 1);
            result = (result + uint256(answer)) / 2;
        }
    }
}

// GEMA by time, with a time constant of 600 s.
contract FallsAtOnce {
    uint256 average;
    uint256 held;
    uint256 last;

    function push(uint256 sample) external {
        uint256 value = held == 0 ? sample : price();
        (average, held, last) = (sample < value ? sample : value, sample, block.timestamp);
    }

    function price() public view returns (uint256) {
        (uint256 kept, uint256 factor) = (1e36, 0.998334721450938678870639537678728207e36);
        for (uint256 elapsed = block.timestamp - last; elapsed > 0; elapsed >>= 1) {
            if (elapsed & 1 == 1) kept = kept * factor / 1e36;
            factor = factor * factor / 1e36;
        }
        return (average * kept + held * (1e36 - kept)) / 1e36;
    }
}
