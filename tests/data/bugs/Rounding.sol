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
