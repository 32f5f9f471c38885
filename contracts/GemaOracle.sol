// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {SampledOracle} from "./SampledOracle.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {Gema} from "./libraries/Gema.sol";

/// @title A GEMA of a price feed, for valuing collateral
/// @author The oracle-model contributors
/// @notice Reads as the lower of the stored GEMA and the feed now, so a fall shows between samples.
/// @dev Hazards, beside those of `SampledOracle`:
/// - One low sample is adopted in full. After one sample 30% down, GEMA(20) needs 34 samples to come within 1%.
///   Whoever can push the feed down for one call can liquidate sound positions.
/// - It sits below a noisy price. Never use it to value debt.
/// - Every read calls the feed, and reverts while the feed's answer is unusable, since it could hide a fall.
/// - After an outage it answers again at the first sample, as fresh. It is then never above the feed, but after a rise
///   it is still near the old price, and can liquidate sound positions.
/// - The answer can change within a round.
contract GemaOracle is SampledOracle {
    /// @notice The period, in samples.
    uint256 public immutable period;
    /// @notice The smoothing, in WAD. A rise is followed by smoothing / (period + 1) of the way.
    uint256 public immutable smoothing;

    // One slot.
    uint128 private _value;
    uint48 private _sampledAt;
    uint48 private _observedAt;

    /// @notice The period must be from 1 to 10,000.
    error InvalidPeriod(uint256 period);
    /// @notice The smoothing must be above 0 and at most (period + 1) * 1e18.
    error InvalidSmoothing(uint256 smoothing);

    /// @notice Fix the settings. No sample is taken.
    /// @param feed_ The feed to sample.
    /// @param period_ The period, in samples; 20 is usual.
    /// @param smoothing_ The smoothing, in WAD; 2e18 is usual.
    /// @param interval_ See `interval`.
    /// @param maxFeedAge_ See `maxFeedAge`.
    /// @param maxAge_ See `maxAge`.
    constructor(
        AggregatorV3Interface feed_,
        uint256 period_,
        uint256 smoothing_,
        uint256 interval_,
        uint256 maxFeedAge_,
        uint256 maxAge_
    ) SampledOracle(feed_, interval_, maxFeedAge_, maxAge_) {
        if (period_ == 0 || period_ > MAX_PERIOD) revert InvalidPeriod(period_);
        if (smoothing_ == 0 || smoothing_ > (period_ + 1) * Gema.WAD) revert InvalidSmoothing(smoothing_);
        period = period_;
        smoothing = smoothing_;
    }

    /// @inheritdoc SampledOracle
    function update() external override returns (bool sampled) {
        if (!_isDue(_sampledAt)) return false;
        (uint256 price, uint256 updatedAt) = _feedPrice();
        uint256 value = Gema.step(_value, price, period, smoothing);
        // The value is at most the price, which is below 2^110. Neither time is after now.
        (_value, _sampledAt, _observedAt) = (uint128(value), uint48(block.timestamp), uint48(updatedAt));
        emit Sampled(price);
        return true;
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "GEMA";
    }

    function _read() internal view override returns (int256, uint48, uint256) {
        (uint256 value, uint48 sampledAt, uint256 observedAt) = (_value, _sampledAt, _observedAt);
        if (value == 0) revert NotReady(0, 1);
        _requireFresh(observedAt);
        (uint256 price, uint256 updatedAt) = _feedPrice();
        if (price < value) value = price;
        if (updatedAt < observedAt) observedAt = updatedAt;
        // The value is from 1 to 1e33.
        return (int256(value), sampledAt, observedAt);
    }
}
