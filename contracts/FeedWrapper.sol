// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {DerivedFeed} from "./DerivedFeed.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {ILatestRound} from "./interfaces/ILatestRound.sol";

/// @title A feed that is made from another's latest round
/// @author The oracle-model contributors
/// @notice It checks that round itself, since a market that calls `latestAnswer()` never sees its date.
/// @dev The feed's decimals are read once, at deployment. Its own floor or ceiling is not detected.
abstract contract FeedWrapper is DerivedFeed {
    uint256 internal constant MAX_DURATION = 365 days;

    /// @notice The feed that is read.
    AggregatorV3Interface public immutable feed;
    /// @notice The greatest age in seconds at which the feed's answer is used. Set it above the feed's heartbeat.
    uint256 public immutable maxFeedAge;

    /// @notice A duration must be from 1 second to 365 days.
    error InvalidDuration(uint256 duration);
    /// @notice The feed's answer is dated in the future.
    error FutureFeed(uint256 updatedAt, uint256 timestamp);
    /// @notice The feed's answer is too old.
    error StaleFeed(uint256 age, uint256 maxFeedAge);
    /// @notice The feed's answer is zero or negative.
    error NonPositiveAnswer(int256 answer);

    constructor(AggregatorV3Interface feed_, uint256 maxFeedAge_) {
        if (maxFeedAge_ == 0 || maxFeedAge_ > MAX_DURATION) revert InvalidDuration(maxFeedAge_);
        feed = feed_;
        maxFeedAge = maxFeedAge_;
    }

    /// @dev The feed's answer and its time, if that answer is fresh and positive.
    function _feedRound() internal view returns (int256 answer, uint256 updatedAt) {
        (, answer,, updatedAt) = ILatestRound(address(feed)).latestRoundData();
        if (updatedAt > block.timestamp) revert FutureFeed(updatedAt, block.timestamp);
        uint256 age = block.timestamp - updatedAt;
        if (age > maxFeedAge) revert StaleFeed(age, maxFeedAge);
        if (answer <= 0) revert NonPositiveAnswer(answer);
    }
}
