// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title GEMA, the Greater Exponential Moving Average
/// @author The oracle-model contributors
/// @notice Follows a fall at once, and a rise by smoothing / (period + 1) of the way each sample.
/// @dev The caller keeps 1 <= price <= 1e33, 1 <= period <= 10,000 and 0 < smoothing <= (period + 1) * 1e18.
/// `oracle-model prove` shows that nothing overflows within those ranges. Outside them nothing is promised.
/// Hazard: one low sample is adopted in full, and takes many samples to undo.
library Gema {
    uint256 internal constant WAD = 1e18;

    /// @notice The value after one sample, rounded down.
    /// @param value The value so far, or 0 before the first sample.
    /// @param price The sample.
    /// @param period The period, in samples.
    /// @param smoothing The smoothing, in WAD.
    /// @return The new value, which is never above `price`.
    function step(uint256 value, uint256 price, uint256 period, uint256 smoothing) internal pure returns (uint256) {
        if (value == 0 || price < value) return price;
        // The product is at most 1e33 * 10,001e18, which is below 2^184.
        unchecked {
            return value + (price - value) * smoothing / ((period + 1) * WAD);
        }
    }
}
