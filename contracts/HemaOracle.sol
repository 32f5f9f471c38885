// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {SampledOracle} from "./SampledOracle.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";
import {Hema} from "./libraries/Hema.sol";

/// @title A HEMA of a price feed
/// @author The oracle-model contributors
/// @notice Smooths with little lag, and answers from the first sample on.
/// @dev Hazards, beside those of `SampledOracle`:
/// - It overshoots: after a jump it reports prices that the feed never had, in either direction.
/// - After a crash of about 90% the value is negative and reads revert, just when liquidations are needed. On the
///   way there and back it serves values that are positive but near zero.
/// - The first sample is served in full, and the next few weigh far more than later ones. Let it take a few
///   periods of samples before anything depends on it.
/// - After a gap of more than `maxAge` between samples it starts anew, and reads revert until it has a period of them.
/// - Only the ranges of the weights are checked, not that they belong to one period. Take them from
///   `oracle_model.Hema(period).weights`.
contract HemaOracle is SampledOracle {
    // The slow weight is 3 / (2N - 1): 0.6 at N = 3 and just above 0.00015 at N = 10,000.
    int256 private constant MIN_SLOW_WEIGHT = 0.00015e18;
    int256 private constant MAX_SLOW_WEIGHT = 0.6e18;
    // The last weight is 2 / (sqrt(N) / 2 + 1): just below 1.072 at N = 3.
    int256 private constant MAX_LAST_WEIGHT = 1.072e18;

    /// @notice The slow stage's weight, in WAD.
    int256 public immutable slowWeight;
    /// @notice The fast stage's weight, in WAD.
    int256 public immutable fastWeight;
    /// @notice The last stage's weight, in WAD.
    int256 public immutable lastWeight;

    int256 private immutable _period;

    // Two slots.
    int128 private _slow;
    int128 private _fast;
    int128 private _last;
    uint48 private _sampledAt;
    uint48 private _observedAt;
    bool private _warm;
    // The samples that it still needs after an outage.
    int16 private _missing;

    // A third slot, which is not touched after warm-up. Each decay starts at 1.
    int64 private _slowDecay = 1e18;
    int64 private _fastDecay = 1e18;
    int64 private _lastDecay = 1e18;

    /// @notice The weights need 0.00015 <= slow <= 0.6, slow < fast < 1 and slow < last <= 1.072.
    error InvalidWeights(int256 slow, int256 fast, int256 last);

    /// @notice Fix the settings. No sample is taken.
    /// @param feed_ The feed to sample.
    /// @param slow 3 / (2N - 1) in WAD, for a period N from 3 to 10,000.
    /// @param fast 1 - exp(ln(1 - slow) / r) in WAD, where r = ln 2 / (1 + ln 2).
    /// @param last 2 / (sqrt(N) / 2 + 1) in WAD.
    /// @param interval_ See `interval`.
    /// @param maxFeedAge_ See `maxFeedAge`.
    /// @param maxAge_ See `maxAge`.
    constructor(
        AggregatorV3Interface feed_,
        int256 slow,
        int256 fast,
        int256 last,
        uint256 interval_,
        uint256 maxFeedAge_,
        uint256 maxAge_
    ) SampledOracle(feed_, interval_, maxFeedAge_, maxAge_) {
        if (slow < MIN_SLOW_WEIGHT || slow > MAX_SLOW_WEIGHT) {
            revert InvalidWeights(slow, fast, last);
        }
        if (fast <= slow || fast >= Hema.WAD) revert InvalidWeights(slow, fast, last);
        if (last <= slow || last > MAX_LAST_WEIGHT) revert InvalidWeights(slow, fast, last);
        slowWeight = slow;
        fastWeight = fast;
        lastWeight = last;
        // N from slow = 3 / (2N - 1), to the nearest whole number.
        _period = 3 * Hema.WAD / (2 * slow) + 1;
    }

    /// @inheritdoc SampledOracle
    function update() external override returns (bool sampled) {
        if (!_isDue(_sampledAt)) return false;
        (uint256 price, uint256 updatedAt) = _feedPrice();
        if (_endsOutage(_sampledAt)) _startAnew();
        if (_missing != 0) _missing -= 1;
        Hema.Weights memory weights = Hema.Weights(slowWeight, fastWeight, lastWeight);
        Hema.Decays memory decays;
        if (!_warm) {
            decays = Hema.decay(Hema.Decays(_slowDecay, _fastDecay, _lastDecay), weights);
            // Each decay is within 1e18 of zero, which is below 2^60.
            (_slowDecay, _fastDecay, _lastDecay) = (int64(decays.slow), int64(decays.fast), int64(decays.last));
            _warm = decays.slow == 0;
        }
        // The price is at most 1e33.
        Hema.State memory state = Hema.step(Hema.State(_slow, _fast, _last), int256(price), weights, decays);
        // Each stage is within 3e33 of zero, which is below 2^112. Neither time is after now.
        (_slow, _fast) = (int128(state.slow), int128(state.fast));
        (_last, _sampledAt, _observedAt) = (int128(state.last), uint48(block.timestamp), uint48(updatedAt));
        emit Sampled(price);
        return true;
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "HEMA";
    }

    function _startAnew() private {
        (_slow, _fast, _last, _warm) = (0, 0, 0, false);
        (_slowDecay, _fastDecay, _lastDecay) = (1e18, 1e18, 1e18);
        _missing = int16(_period); // at most 10,001
    }

    function _read() internal view override returns (int256, uint48, uint256) {
        (int256 value, uint48 sampledAt, uint256 observedAt) = (_last, _sampledAt, _observedAt);
        if (sampledAt == 0) revert NotReady(0, 1);
        // Neither count is negative.
        if (_missing != 0) revert NotReady(uint256(_period - _missing), uint256(_period));
        _requireFresh(observedAt);
        if (value <= 0) revert NonPositiveValue(value);
        return (value, sampledAt, observedAt);
    }
}
