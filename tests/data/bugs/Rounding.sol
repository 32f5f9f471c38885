// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Ema, Feed, Gema} from "./Sound.sol";

// Each contract is correct, and merely rounds in another way than the model.

contract WadWeight is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return sample < value ? sample : value + (sample - value) * 0.095238095238095238e18 / 1e18;
    }
}

contract RoundsUp is Gema {
    constructor(Feed feed_) Gema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return sample < value ? sample : value + ((sample - value) * 2 + 20) / 21;
    }
}

contract EightDecimals is Ema {
    constructor(Feed feed_) Ema(feed_) {}

    function next(int256 sample) internal view override returns (int256) {
        return value + (sample - value) / 1e10 * 2 / 21 * 1e10;
    }
}

// The rest are written as other people write them, and are handed their prices.

// Each stage is a convex sum with a weight in WAD, in whatever decimals the prices have.
contract ConvexTema {
    int256 constant ALPHA = int256(2e18) / 15;
    int256[3] stages;
    int256[3] counts;

    function push(int256 sample) external {
        for (uint256 i = 0; i < 3; i++) {
            int256 count = ++counts[i];
            stages[i] = count <= 14 ? stages[i] + sample : ALPHA * sample / 1e18 + (1e18 - ALPHA) * stages[i] / 1e18;
            if (count < 14) return;
            if (count == 14) stages[i] /= 14;
            sample = stages[i];
        }
    }

    function price() external view returns (int256) {
        require(counts[2] >= 14);
        return 3 * (stages[0] - stages[1]) + stages[2];
    }
}

// The published form, raw / (1 - decay).
contract PublishedHema {
    int256 constant R = 0.40938389085035875e18;
    int256[3] alphas;
    int256[3] raws;
    int256[3] decays = [int256(1e18), 1e18, 1e18];
    int256 public price;

    constructor(int256[3] memory alphas_) {
        alphas = alphas_;
    }

    function push(int256 sample) external {
        price = stage(2, (stage(1, sample) - R * stage(0, sample) / 1e18) * 1e18 / (1e18 - R));
    }

    function stage(uint256 i, int256 sample) internal returns (int256) {
        raws[i] += alphas[i] * (sample - raws[i]) / 1e18;
        decays[i] = decays[i] * (1e18 - alphas[i]) / 1e18;
        return raws[i] * 1e18 / (1e18 - decays[i]);
    }
}

// Curve's shape: the view carries the average forward, and exp takes and gives 18 decimals.
contract CurveStyle {
    uint256 last;
    uint256 average;
    uint32 time;

    function push(uint256 sample) external {
        (average, last, time) = (last == 0 ? sample : price(), sample, uint32(block.timestamp));
    }

    function price() public view returns (uint256) {
        uint256 kept = expOfMinus((block.timestamp - time) * 1e18 / 866);
        return (last * (1e18 - kept) + average * kept) / 1e18;
    }

    function expOfMinus(uint256 x) internal pure returns (uint256) {
        if (x > 42e18) return 0;
        (uint256 sum, uint256 term) = (1e30, 1e30);
        for (uint256 n = 1; term > 0; n++) {
            term = term * x / (n * 1e18);
            sum += term;
        }
        return 1e48 / sum;
    }
}

// Uniswap V3's shape: a search among past observations for the start of the window.
contract SlidingTwap {
    struct Observation {
        uint256 time;
        uint256 price;
        uint256 total;
    }

    Observation[] observations;

    function push(uint256 sample) external {
        uint256 total = observations.length == 0 ? 0 : totalAt(block.timestamp);
        observations.push(Observation(block.timestamp, sample, total));
    }

    function price() external view returns (uint256) {
        return (totalAt(block.timestamp) - totalAt(block.timestamp - 1800)) / 1800;
    }

    function totalAt(uint256 time) internal view returns (uint256) {
        (uint256 low, uint256 high) = (0, observations.length);
        while (low + 1 < high) {
            uint256 middle = (low + high) / 2;
            (low, high) = observations[middle].time <= time ? (middle, high) : (low, middle);
        }
        return observations[low].total + observations[low].price * (time - observations[low].time);
    }
}
