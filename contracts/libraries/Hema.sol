// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title HEMA, the Hull Exponential Moving Average
/// @author The oracle-model contributors
/// @notice Smooths the difference of a fast and a slow EMA, chosen so that their lags cancel.
/// @dev The caller keeps 1 <= price <= 1e33, and the weights within the ranges that `HemaOracle` checks. The slow
/// and fast stages are then from 0 to 1e33, and the last is within 3e33 of zero. Division truncates toward zero.
/// `oracle-model prove` shows that nothing overflows within those ranges. Outside them nothing is promised.
/// Hazard: the value overshoots a jump, and is negative after a crash of about 90%.
library Hema {
    int256 internal constant WAD = 1e18;
    /// @dev ln 2 / (1 + ln 2), in WAD.
    int256 internal constant RATIO = 0.40938389085035875e18;

    /// @dev Each stage's weight on its new input, in WAD.
    struct Weights {
        int256 slow;
        int256 fast;
        int256 last;
    }

    /// @dev Each stage's (1 - weight) ** samples, in WAD. All are zero once warm-up has ended.
    struct Decays {
        int256 slow;
        int256 fast;
        int256 last;
    }

    /// @dev The three stages. `last` is the filter's value.
    struct State {
        int256 slow;
        int256 fast;
        int256 last;
    }

    /// @notice The decays for the next sample.
    /// @param decays The decays so far, all 1e18 before the first sample.
    /// @param weights The weights.
    /// @return The new decays.
    function decay(Decays memory decays, Weights memory weights) internal pure returns (Decays memory) {
        int256 slow = decays.slow * (WAD - weights.slow) / WAD;
        if (slow == 0) return Decays(0, 0, 0);
        int256 fast = decays.fast * (WAD - weights.fast) / WAD;
        int256 last = decays.last * (WAD - weights.last) / WAD;
        return Decays(slow, fast, last);
    }

    /// @notice One average after an input. Dividing by 1 - decay removes the bias of starting from zero.
    /// @param average The average so far.
    /// @param sample The input.
    /// @param weight The stage's weight.
    /// @param decayed The stage's decay for this sample.
    /// @return The new average.
    function stage(int256 average, int256 sample, int256 weight, int256 decayed) internal pure returns (int256) {
        // The product is below 6e33 * 1.072e18, which is below 2^173.
        unchecked {
            return average + (sample - average) * weight / (WAD - decayed);
        }
    }

    /// @notice (fast - r * slow) / (1 - r), which cancels the lag that the two averages share.
    /// @param slow The slow average.
    /// @param fast The fast average.
    /// @return The input of the last stage.
    function delag(int256 slow, int256 fast) internal pure returns (int256) {
        return (fast * WAD - slow * RATIO) / (WAD - RATIO);
    }

    /// @notice The state after one sample.
    /// @param state The state so far, all zero before the first sample.
    /// @param price The sample.
    /// @param weights The weights.
    /// @param decays The decays for this sample, from `decay`.
    /// @return The new state. Its `last` can be zero or negative. Never cast it to an unsigned type unchecked.
    function step(State memory state, int256 price, Weights memory weights, Decays memory decays)
        internal
        pure
        returns (State memory)
    {
        int256 slow = stage(state.slow, price, weights.slow, decays.slow);
        int256 fast = stage(state.fast, price, weights.fast, decays.fast);
        int256 last = stage(state.last, delag(slow, fast), weights.last, decays.last);
        return State(slow, fast, last);
    }
}
