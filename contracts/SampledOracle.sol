// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {ILatestRound} from "./interfaces/ILatestRound.sol";

/// @title What the three oracles share: the feed, the clock and the Chainlink interface
/// @author The oracle-model contributors
/// @notice Settings are immutable. There is no owner and no upgrade.
/// @dev Hazards for the integrator:
/// - Anyone may call `update()`, so anyone chooses the moment of a due sample. A feed that can be moved within one
///   transaction, such as a pool's spot price, can be sampled at any price for the cost of the pool's fees.
/// - Reads revert when there is no sound answer. A caller that must not revert needs its own fallback.
/// - The filter counts samples, not seconds. A late keeper makes it lag more, and an absent one makes reads revert.
/// - The feed's own floor or ceiling, and an L2 sequencer outage, are not detected.
/// - The feed's decimals are read once, at deployment.
/// Times are stored in 48 bits, which last for eight million years.
abstract contract SampledOracle is AggregatorV3Interface {
    uint256 internal constant MAX_PRICE = 1e33;
    uint256 internal constant MAX_PERIOD = 10_000;
    uint256 internal constant MAX_DURATION = 365 days;
    /// @dev With more decimals, a price of 1 would not fit in the feed's answer.
    uint8 internal constant MAX_FEED_DECIMALS = 76;
    uint8 internal constant DECIMALS = 18;

    /// @notice The feed that is sampled.
    AggregatorV3Interface public immutable feed;
    /// @notice The least number of seconds from one sample to the next.
    uint256 public immutable interval;
    /// @notice The greatest age in seconds at which a feed answer is used. Set it above the feed's heartbeat.
    uint256 public immutable maxFeedAge;
    /// @notice The greatest age in seconds, at a read, of the feed answer that was sampled last.
    /// Set it above `interval` plus the feed's heartbeat plus the keeper's delay. Below `interval` plus the feed's age,
    /// reads revert while no update is due. A longer gap between two samples is an outage.
    uint256 public immutable maxAge;

    uint256 private immutable _scaleUp;
    uint256 private immutable _scaleDown;
    uint256 private immutable _maxScaledDown;

    /// @notice A sample was taken.
    /// @param price The sample, in WAD.
    event Sampled(uint256 price);

    /// @notice The settings need 0 < interval < maxAge <= 365 days and 0 < maxFeedAge <= maxAge.
    error InvalidTiming(uint256 interval, uint256 maxFeedAge, uint256 maxAge);
    /// @notice The feed has more than 76 decimals.
    error InvalidFeedDecimals(uint8 decimals);
    /// @notice The feed's answer is dated in the future.
    error FutureFeed(uint256 updatedAt, uint256 timestamp);
    /// @notice The feed's answer is too old.
    error StaleFeed(uint256 age, uint256 maxFeedAge);
    /// @notice The feed's answer is zero or negative.
    error NonPositiveAnswer(int256 answer);
    /// @notice The feed's answer is below 1e-18 or above 1e15.
    error AnswerOutOfRange(int256 answer);
    /// @notice The oracle has too few samples to answer, since its deployment or since an outage.
    error NotReady(uint256 samples, uint256 needed);
    /// @notice The data behind the value is too old.
    error StaleValue(uint256 age, uint256 maxAge);
    /// @notice The filter has overshot to zero or below. Later samples bring it back.
    error NonPositiveValue(int256 value);
    /// @notice Only the latest round is kept.
    error RoundNotKept(uint80 id, uint80 latestId);

    constructor(AggregatorV3Interface feed_, uint256 interval_, uint256 maxFeedAge_, uint256 maxAge_) {
        if (interval_ == 0 || interval_ >= maxAge_ || maxAge_ > MAX_DURATION) {
            revert InvalidTiming(interval_, maxFeedAge_, maxAge_);
        }
        if (maxFeedAge_ == 0 || maxFeedAge_ > maxAge_) revert InvalidTiming(interval_, maxFeedAge_, maxAge_);
        uint8 feedDecimals = feed_.decimals();
        if (feedDecimals > MAX_FEED_DECIMALS) revert InvalidFeedDecimals(feedDecimals);

        feed = feed_;
        interval = interval_;
        maxFeedAge = maxFeedAge_;
        maxAge = maxAge_;
        _scaleUp = feedDecimals < DECIMALS ? 10 ** (DECIMALS - feedDecimals) : 1;
        _scaleDown = feedDecimals > DECIMALS ? 10 ** (feedDecimals - DECIMALS) : 1;
        _maxScaledDown = MAX_PRICE / _scaleUp;
    }

    /// @notice Take a sample if `interval` seconds have passed since the last. Missed intervals are not filled in.
    /// @dev Reverts if a sample is due and the feed's answer is stale, in the future, not positive or out of range.
    /// It works while reads revert, which is how the oracle recovers.
    /// @return sampled False if no sample was due, in which case nothing has changed.
    function update() external virtual returns (bool sampled);

    /// @notice The value, in 18 decimals. Reverts unless it is ready, fresh and positive.
    /// @return roundId The time of the last sample.
    /// @return answer The value.
    /// @return startedAt The same as `updatedAt`.
    /// @return updatedAt The feed's own time for the data behind the answer, not the time of the sample.
    /// @return answeredInRound The same as `roundId`.
    function latestRoundData()
        public
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound)
    {
        (answer, roundId, updatedAt) = _read();
        return (roundId, answer, updatedAt, updatedAt, roundId);
    }

    /// @inheritdoc AggregatorV3Interface
    /// @dev Reverts for every round but the latest.
    function getRoundData(uint80 id)
        external
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound)
    {
        (roundId, answer, startedAt, updatedAt, answeredInRound) = latestRoundData();
        if (id != roundId) revert RoundNotKept(id, roundId);
    }

    /// @notice The answer of `latestRoundData()` alone, with the same checks.
    /// @return answer The value, in 18 decimals.
    function latestAnswer() external view returns (int256 answer) {
        (answer,,) = _read();
    }

    /// @inheritdoc AggregatorV3Interface
    function decimals() external pure returns (uint8) {
        return DECIMALS;
    }

    /// @inheritdoc AggregatorV3Interface
    function version() external pure returns (uint256) {
        return 1;
    }

    /// @dev The checked value, the time of the last sample, and the time of the data behind the value.
    function _read() internal view virtual returns (int256 value, uint48 sampledAt, uint256 updatedAt);

    /// @dev Whether a sample is due. A `sampledAt` of zero means that there has been none.
    function _isDue(uint256 sampledAt) internal view returns (bool) {
        // Both terms are below 2^48.
        unchecked {
            return sampledAt == 0 || block.timestamp >= sampledAt + interval;
        }
    }

    /// @dev Whether a sample now would be the first after an outage.
    function _endsOutage(uint256 sampledAt) internal view returns (bool) {
        // `sampledAt` is not in the future.
        unchecked {
            return block.timestamp - sampledAt > maxAge && sampledAt != 0;
        }
    }

    /// @dev The feed's answer as a WAD price from 1 to `MAX_PRICE`, rounded down, and its time, which is not after now.
    function _feedPrice() internal view returns (uint256 price, uint256 updatedAt) {
        int256 answer;
        (, answer,, updatedAt) = ILatestRound(address(feed)).latestRoundData();
        // Each operation is made safe by the check on the line above it.
        unchecked {
            if (updatedAt > block.timestamp) revert FutureFeed(updatedAt, block.timestamp);
            uint256 age = block.timestamp - updatedAt;
            if (age > maxFeedAge) revert StaleFeed(age, maxFeedAge);
            if (answer <= 0) revert NonPositiveAnswer(answer);
            uint256 scaledDown = uint256(answer) / _scaleDown;
            if (scaledDown == 0 || scaledDown > _maxScaledDown) revert AnswerOutOfRange(answer);
            price = scaledDown * _scaleUp;
        }
    }

    /// @dev Reverts if data from `observedAt` is too old to serve.
    function _requireFresh(uint256 observedAt) internal view {
        // `observedAt` was not in the future when it was stored.
        unchecked {
            uint256 age = block.timestamp - observedAt;
            if (age > maxAge) revert StaleValue(age, maxAge);
        }
    }
}
