// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {SampledOracle} from "./SampledOracle.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {Tema} from "./libraries/Tema.sol";

/// @title A TEMA of a price feed
/// @author The oracle-model contributors
/// @notice Follows a trend with almost no lag. The first answer comes at sample 3 * period - 2.
/// @dev Hazards, beside those of `SampledOracle`:
/// - It overshoots: after a jump it reports prices that the feed never had, in either direction.
/// - After a crash of about 85% the value is negative and reads revert, just when liquidations are needed. On the
///   way there and back it serves values that are positive but near zero.
/// - One sample moves it almost three times as far as it moves an EMA of the same period.
/// - After a gap of more than `maxAge` between samples it starts anew, and reads revert for a whole warm-up.
contract TemaOracle is SampledOracle {
    /// @notice The period, in samples.
    int256 public immutable period;

    // Two slots.
    int128 private _first;
    int128 private _second;
    int128 private _third;
    int32 private _samples;
    uint48 private _sampledAt;
    uint48 private _observedAt;

    /// @notice The period must be from 1 to 10,000.
    error InvalidPeriod(uint256 period);

    /// @notice Fix the settings. No sample is taken.
    /// @param feed_ The feed to sample.
    /// @param period_ The period, in samples.
    /// @param interval_ See `interval`.
    /// @param maxFeedAge_ See `maxFeedAge`.
    /// @param maxAge_ See `maxAge`.
    constructor(AggregatorV3Interface feed_, uint256 period_, uint256 interval_, uint256 maxFeedAge_, uint256 maxAge_)
        SampledOracle(feed_, interval_, maxFeedAge_, maxAge_)
    {
        if (period_ == 0 || period_ > MAX_PERIOD) revert InvalidPeriod(period_);
        period = int256(period_); // at most 10,000
    }

    /// @inheritdoc SampledOracle
    function update() external override returns (bool sampled) {
        if (!_isDue(_sampledAt)) return false;
        (uint256 price, uint256 updatedAt) = _feedPrice();
        Tema.State memory state;
        if (!_endsOutage(_sampledAt)) state = Tema.State(_first, _second, _third, _samples);
        // The price is at most 1e33.
        state = Tema.step(state, int256(price), period);
        // Each average is at most 1e37, which is below 2^123, and the count is below 30,000.
        (_first, _second) = (int128(state.first), int128(state.second));
        (_third, _samples) = (int128(state.third), int32(state.samples));
        // Neither time is after now.
        (_sampledAt, _observedAt) = (uint48(block.timestamp), uint48(updatedAt));
        emit Sampled(price);
        return true;
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "TEMA";
    }

    function _read() internal view override returns (int256, uint48, uint256) {
        (int256 third, int256 samples, uint48 sampledAt, uint256 observedAt) =
            (_third, _samples, _sampledAt, _observedAt);
        int256 needed = Tema.warmupPeriod(period);
        // Neither count is negative.
        if (samples < needed) revert NotReady(uint256(samples), uint256(needed));
        _requireFresh(observedAt);
        int256 value = Tema.combine(_first, _second, third);
        if (value <= 0) revert NonPositiveValue(value);
        return (value, sampledAt, observedAt);
    }
}
