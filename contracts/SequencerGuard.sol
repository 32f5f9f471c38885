// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {FeedWrapper} from "./FeedWrapper.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {ILatestRound} from "./interfaces/ILatestRound.sol";

/// @title A feed that refuses while an L2's sequencer is down, or just back
/// @author The oracle-model contributors
/// @notice Put it after a smoothing oracle, so that the market's own reads pass through it.
/// @dev While it refuses, nobody can be liquidated, and in most markets nobody with a debt can withdraw.
contract SequencerGuard is FeedWrapper {
    /// @notice Chainlink's uptime feed for this chain's sequencer.
    AggregatorV3Interface public immutable uptimeFeed;
    /// @notice For how many seconds the sequencer must have been up. An hour is usual.
    uint256 public immutable gracePeriod;
    /// @inheritdoc AggregatorV3Interface
    uint8 public immutable decimals;

    /// @notice The uptime feed says that the sequencer is down.
    error SequencerDown();
    /// @notice The uptime feed has no start time yet, or one in the future.
    error InvalidUptime(uint256 startedAt);
    /// @notice The sequencer is back, but not yet for long enough.
    error InGracePeriod(uint256 uptime, uint256 gracePeriod);

    /// @notice Fix the settings.
    /// @param feed_ The feed whose answers are handed on.
    /// @param uptimeFeed_ See `uptimeFeed`.
    /// @param gracePeriod_ See `gracePeriod`.
    /// @param maxFeedAge_ See `maxFeedAge`.
    constructor(
        AggregatorV3Interface feed_,
        AggregatorV3Interface uptimeFeed_,
        uint256 gracePeriod_,
        uint256 maxFeedAge_
    ) FeedWrapper(feed_, maxFeedAge_) {
        if (gracePeriod_ == 0 || gracePeriod_ > MAX_DURATION) {
            revert InvalidDuration(gracePeriod_);
        }
        uptimeFeed = uptimeFeed_;
        gracePeriod = gracePeriod_;
        decimals = feed_.decimals();
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "Sequencer guard";
    }

    function _read() internal view override returns (int256, uint256) {
        // The answer is 0 while the sequencer is up, and its round starts when that status changes.
        (, int256 status, uint256 startedAt,) = ILatestRound(address(uptimeFeed)).latestRoundData();
        if (status != 0) revert SequencerDown();
        if (startedAt == 0 || startedAt > block.timestamp) revert InvalidUptime(startedAt);
        uint256 uptime = block.timestamp - startedAt;
        if (uptime < gracePeriod) revert InGracePeriod(uptime, gracePeriod);
        return _feedRound();
    }
}
