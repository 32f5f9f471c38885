// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title The start of a feed's latest round
/// @author The oracle-model contributors
/// @notice The oracles use no round identifier, and reading the round this way spares the gas of checking them.
interface ILatestRound {
    /// @notice The first four values of `AggregatorV3Interface.latestRoundData()`.
    /// @return roundId The round.
    /// @return answer The price.
    /// @return startedAt When the round began.
    /// @return updatedAt When the answer was set.
    function latestRoundData()
        external
        view
        returns (uint256 roundId, int256 answer, uint256 startedAt, uint256 updatedAt);
}
