// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {AggregatorV3Interface} from "../interfaces/AggregatorV3Interface.sol";

/// @title A feed that says whatever it was last told
/// @notice For tests only: anyone can set it. A round's identifier is its time.
/// @dev It has no constructor, so that its code can be put in the place of a real feed. Its slots are far from any
/// that such a feed has written.
contract MockFeed is AggregatorV3Interface {
    struct Round {
        int256 answer;
        uint64 updatedAt;
        uint8 decimals;
    }

    error MockFeedKeepsNoHistory();

    function set(int256 answer, uint64 updatedAt) external {
        Round storage round = _round();
        (round.answer, round.updatedAt) = (answer, updatedAt);
    }

    function setDecimals(uint8 decimals_) external {
        _round().decimals = decimals_;
    }

    function latestRoundData() public view returns (uint80, int256, uint256, uint256, uint80) {
        Round storage round = _round();
        uint64 updatedAt = round.updatedAt;
        return (updatedAt, round.answer, updatedAt, updatedAt, updatedAt);
    }

    function getRoundData(uint80 id) external view returns (uint80, int256, uint256, uint256, uint80) {
        if (id != _round().updatedAt) revert MockFeedKeepsNoHistory();
        return latestRoundData();
    }

    function latestAnswer() external view returns (int256) {
        return _round().answer;
    }

    function latestTimestamp() external view returns (uint256) {
        return _round().updatedAt;
    }

    function latestRound() external view returns (uint256) {
        return _round().updatedAt;
    }

    function decimals() external view returns (uint8) {
        return _round().decimals;
    }

    function description() external pure returns (string memory) {
        return "Mock feed";
    }

    function version() external pure returns (uint256) {
        return 4;
    }

    function _round() private pure returns (Round storage round) {
        assembly {
            round.slot := 0x6f7261636c652d6d6f64656c2e4d6f636b46656564
        }
    }
}
