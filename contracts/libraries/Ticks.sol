// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Prices from Uniswap's ticks
/// @author The oracle-model contributors
/// @notice A tick stands for a price of 1.0001 to its power.
/// @dev The caller keeps a tick within 887,272 of zero, as a pool does, and a scale at most 1e48.
library Ticks {
    uint256 internal constant ONE = 2 ** 96;
    /// @dev 1 / 1.0001, rounded down.
    uint256 internal constant STEP_DOWN = ONE * 10_000 / 10_001;

    /// @notice The mean tick, rounded down as Uniswap's own library does.
    /// @param sum The sum of the tick over each second.
    /// @param window The number of seconds.
    /// @return mean The mean.
    function meanDown(int256 sum, int256 window) internal pure returns (int256 mean) {
        mean = sum / window;
        if (sum % window < 0) mean -= 1;
    }

    /// @notice scale * 1.0001 ** tick. It is right to two units, plus 1e-9 of it at the ends of the range of ticks.
    /// @dev Reverts on an overflow, which takes a result above 1e48.
    /// @param tick The tick.
    /// @param scale The result at tick 0.
    /// @return The price.
    function priceAt(int256 tick, uint256 scale) internal pure returns (uint256) {
        uint256 steps = uint256(tick < 0 ? -tick : tick);
        // The power is taken in two halves, since all of it would leave too few digits.
        uint256 first = stepsDown(steps / 2);
        uint256 second = steps % 2 == 0 ? first : first * STEP_DOWN / ONE;
        if (tick < 0) return scale * first / ONE * second / ONE;
        uint256 scaled = scale * ONE;
        return (scaled / first * ONE + scaled % first * ONE / first) / second;
    }

    /// @notice 1.0001 ** -steps, in 96 fractional bits, by repeated squaring.
    /// @param steps The number of ticks.
    /// @return power The power.
    function stepsDown(uint256 steps) internal pure returns (uint256 power) {
        power = ONE;
        // No factor is above 2^96.
        unchecked {
            for (uint256 square = STEP_DOWN; steps != 0; steps /= 2) {
                if (steps % 2 == 1) power = power * square / ONE;
                square = square * square / ONE;
            }
        }
    }
}
