// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title A Chainlink-style price feed
/// @author The oracle-model contributors
/// @notice What the oracles read, and what they offer.
interface AggregatorV3Interface {
    /// @notice The scale of the answers.
    /// @return The number of decimals.
    function decimals() external view returns (uint8);

    /// @notice What the feed reports.
    /// @return A short text.
    function description() external view returns (string memory);

    /// @notice The version of the feed's code.
    /// @return The version number.
    function version() external view returns (uint256);

    /// @notice A round by its identifier.
    /// @param id The round to read.
    /// @return roundId The round.
    /// @return answer The price, scaled by `decimals()`.
    /// @return startedAt When the round began.
    /// @return updatedAt When the answer was set.
    /// @return answeredInRound The round that gave the answer.
    function getRoundData(uint80 id)
        external
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound);

    /// @notice The newest round.
    /// @return roundId The round.
    /// @return answer The price, scaled by `decimals()`.
    /// @return startedAt When the round began.
    /// @return updatedAt When the answer was set.
    /// @return answeredInRound The round that gave the answer.
    function latestRoundData()
        external
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound);
}
