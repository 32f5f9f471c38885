// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {FeedWrapper} from "./FeedWrapper.sol";
import {AggregatorV3Interface} from "./interfaces/AggregatorV3Interface.sol";

/// @title A feed in other decimals
/// @author The oracle-model contributors
/// @notice Aave takes its prices in 8 decimals. For Morpho this is the market's oracle itself, with
/// 36 + the loan token's decimals - the collateral's decimals.
/// @dev Digits that do not fit are dropped, so the answer is rounded down. With 8 decimals, a price below 0.00001 is
/// off by up to 0.1% and more, and one below 0.00000001 is refused.
contract ScaledFeed is FeedWrapper {
    /// @dev With more decimals, a price of 1 would not fit in an answer.
    uint8 private constant MAX_DECIMALS = 76;

    /// @inheritdoc AggregatorV3Interface
    uint8 public immutable decimals;

    int256 private immutable _scaleUp;
    int256 private immutable _scaleDown;
    int256 private immutable _maxAnswer;

    /// @notice Neither number of decimals may be above 76.
    error InvalidDecimals(uint8 feedDecimals, uint8 decimals);
    /// @notice In the new decimals, the feed's answer would be zero or would overflow.
    error AnswerOutOfRange(int256 answer);

    /// @notice Fix the settings.
    /// @param feed_ The feed to read.
    /// @param decimals_ The decimals of this feed's answers.
    /// @param maxFeedAge_ See `maxFeedAge`.
    constructor(AggregatorV3Interface feed_, uint8 decimals_, uint256 maxFeedAge_) FeedWrapper(feed_, maxFeedAge_) {
        uint8 feedDecimals = feed_.decimals();
        if (feedDecimals > MAX_DECIMALS || decimals_ > MAX_DECIMALS) revert InvalidDecimals(feedDecimals, decimals_);
        decimals = decimals_;
        _scaleUp = decimals_ > feedDecimals ? int256(10) ** (decimals_ - feedDecimals) : int256(1);
        _scaleDown = decimals_ < feedDecimals ? int256(10) ** (feedDecimals - decimals_) : int256(1);
        _maxAnswer = type(int256).max / _scaleUp;
    }

    /// @notice The answer, as Morpho asks its oracle for it.
    /// @return The price, in `decimals`.
    function price() external view returns (uint256) {
        (int256 answer,) = _read();
        return uint256(answer); // it is positive
    }

    /// @inheritdoc AggregatorV3Interface
    function description() external pure returns (string memory) {
        return "Scaled feed";
    }

    function _read() internal view override returns (int256, uint256) {
        (int256 answer, uint256 updatedAt) = _feedRound();
        if (answer < _scaleDown || answer > _maxAnswer) revert AnswerOutOfRange(answer);
        return (answer * _scaleUp / _scaleDown, updatedAt);
    }
}
