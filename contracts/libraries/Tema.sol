// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title TEMA, Mulloy's Triple Exponential Moving Average
/// @author The oracle-model contributors
/// @notice 3 * EMA(x) - 3 * EMA(EMA(x)) + EMA(EMA(EMA(x))), where each EMA starts as the mean of its first inputs.
/// @dev The caller keeps 1 <= price <= 1e33 and 1 <= period <= 10,000. Each average is then from 0 to 1e37.
/// `oracle-model prove` shows that nothing overflows within those ranges. Outside them nothing is promised.
/// Hazard: the value overshoots a jump, and is negative after a crash of about 85%.
library Tema {
    /// @dev Three chained averages. Each holds the sum of its inputs until it has `period` of them.
    struct State {
        int256 first;
        int256 second;
        int256 third;
        int256 samples;
    }

    /// @notice The length of the warm-up.
    /// @param period The period, in samples.
    /// @return The number of the sample that gives the first value.
    function warmupPeriod(int256 period) internal pure returns (int256) {
        return 3 * period - 2;
    }

    /// @notice One average after an input: a sum, then a mean, then an EMA. Division truncates toward zero.
    /// @param average The average so far, or the sum so far.
    /// @param sample The input.
    /// @param count The number of this input, from 1.
    /// @param period The period, in samples.
    /// @return The new average, or the new sum.
    function stage(int256 average, int256 sample, int256 count, int256 period) internal pure returns (int256) {
        // No term is above 1e37.
        unchecked {
            if (count < period) return average + sample;
            if (count == period) return (average + sample) / period;
            return average + (sample - average) * 2 / (period + 1);
        }
    }

    /// @notice The state after one sample. Counting stops once every stage is past its mean.
    /// @param state The state so far, all zero before the first sample.
    /// @param price The sample.
    /// @param period The period, in samples.
    /// @return The new state.
    function step(State memory state, int256 price, int256 period) internal pure returns (State memory) {
        (int256 first, int256 second, int256 third, int256 samples) =
            (state.first, state.second, state.third, state.samples);
        if (samples <= warmupPeriod(period)) samples += 1;
        first = stage(first, price, samples, period);
        if (samples >= period) second = stage(second, first, samples - (period - 1), period);
        if (samples >= 2 * period - 1) third = stage(third, second, samples - 2 * (period - 1), period);
        return State(first, second, third, samples);
    }

    /// @notice The value of a state that is past warm-up.
    /// @param first The first average.
    /// @param second The second average.
    /// @param third The third average.
    /// @return The value, which can be zero or negative. Never cast it to an unsigned type unchecked.
    function combine(int256 first, int256 second, int256 third) internal pure returns (int256) {
        return 3 * first - 3 * second + third;
    }
}
