// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

/// A made-up client's collateral oracle, meant to be GEMA over an 8-decimal feed. It has faults on purpose.
contract VaultOracle {
    IFeed public immutable feed;
    uint256 public immutable period;
    uint256 public immutable interval;

    uint256 public price;
    uint256 public lastPoke;

    constructor(IFeed feed_, uint256 period_, uint256 interval_) {
        (feed, period, interval) = (feed_, period_, interval_);
    }

    function poke() external {
        require(block.timestamp >= lastPoke + interval, "too soon");
        (, int256 answer,,,) = feed.latestRoundData();
        require(answer > 0, "bad answer");
        uint256 spot = uint256(answer) * 1e10;
        uint256 gamma = 2e18 / (period + 1);
        uint256 average = (gamma * price + (1e18 - gamma) * spot) / 1e18;
        price = price == 0 || spot < average ? spot : average;
        lastPoke = block.timestamp;
    }
}
