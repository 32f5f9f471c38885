// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {GemaOracle} from "contracts/GemaOracle.sol";
import {MockFeed} from "contracts/testing/MockFeed.sol";

/// Steps for bench_speed.py. A step sets the feed, updates the oracle and reads it.
contract Loops {
    /// The writing half of a step, so that it takes one transaction.
    function push(MockFeed feed, GemaOracle oracle, int256 answer) public {
        feed.publish(answer, 0);
        require(oracle.update(), "no sample");
    }

    function loop(MockFeed feed, GemaOracle oracle, int256[] calldata answers) external returns (int256 value) {
        for (uint256 i = 0; i < answers.length; i++) {
            push(feed, oracle, answers[i]);
            (, value,,,) = oracle.latestRoundData();
        }
    }
}
