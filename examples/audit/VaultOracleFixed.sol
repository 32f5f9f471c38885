// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IFeed} from "./VaultOracle.sol";

/// VaultOracle after the audit: the weight is on the new price, and no old or unset data is used.
contract VaultOracleFixed {
    IFeed public immutable feed;
    uint256 public immutable period;
    uint256 public immutable interval;

    uint256 private value;
    uint256 private lastPoke;

    constructor(IFeed feed_, uint256 period_, uint256 interval_) {
        (feed, period, interval) = (feed_, period_, interval_);
    }

    function poke() external {
        require(block.timestamp >= lastPoke + interval, "too soon");
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - updatedAt <= 2 hours, "bad answer");
        uint256 spot = uint256(answer) * 1e10;
        uint256 gamma = 2e18 / (period + 1);
        value = value == 0 || spot < value ? spot : value + gamma * (spot - value) / 1e18;
        lastPoke = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(block.timestamp - lastPoke <= 3 * interval, "no fresh value");
        return value;
    }
}
