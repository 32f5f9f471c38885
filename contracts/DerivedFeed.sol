// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";

/// @title A Chainlink-style feed that works its answer out at each read
/// @author The oracle-model contributors
/// @notice It stores nothing. Settings are immutable, and there is no owner and no upgrade.
/// @dev Reads revert when there is no sound answer. A caller that must not revert needs its own fallback.
abstract contract DerivedFeed is AggregatorV3Interface {
    /// @notice Only the latest round is kept.
    error RoundNotKept(uint80 id, uint80 latestId);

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

    /// @notice The answer of `latestRoundData()` alone, with the same checks. Aave's oracle reads this.
    /// @return answer The price, which is positive.
    function latestAnswer() external view returns (int256 answer) {
        (answer,) = _read();
    }

    /// @inheritdoc AggregatorV3Interface
    function version() external pure returns (uint256) {
        return 1;
    }

    /// @notice The price and its date.
    /// @return roundId The same as `updatedAt`.
    /// @return answer The price, which is positive.
    /// @return startedAt The same as `updatedAt`.
    /// @return updatedAt The time of the data behind the answer.
    /// @return answeredInRound The same as `updatedAt`.
    function latestRoundData()
        public
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound)
    {
        (answer, updatedAt) = _read();
        roundId = uint80(updatedAt); // it is not after now
        return (roundId, answer, updatedAt, updatedAt, roundId);
    }

    /// @dev A positive answer, and a time that is not after now.
    function _read() internal view virtual returns (int256 answer, uint256 updatedAt);
}
