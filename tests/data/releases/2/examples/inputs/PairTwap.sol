// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IPair {
    function price0CumulativeLast() external view returns (uint256);
    function sync() external;
}

/// The average price of a Uniswap V2 pair's token 0, renewed once in each window.
contract PairTwap {
    IPair private immutable pair;
    uint256 private immutable window;

    uint256 private cumulative;
    uint256 private checkpoint;
    uint256 private average;

    constructor(IPair pair_, uint256 window_) {
        (pair, window) = (pair_, window_);
    }

    function update() external {
        uint256 elapsed = block.timestamp - checkpoint;
        if (elapsed < window) return;
        pair.sync();
        uint256 latest = pair.price0CumulativeLast();
        unchecked {
            // The pair's total is meant to wrap. Its prices have 112 fractional bits.
            if (checkpoint != 0) average = (latest - cumulative) / elapsed * 1e18 >> 112;
        }
        (cumulative, checkpoint) = (latest, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(average != 0 && block.timestamp - checkpoint <= 4 * window, "no recent window");
        return average;
    }
}
