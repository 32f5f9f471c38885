// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IRound {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

/// @title A feed of 18 decimals as the oracle of a Morpho Blue market
/// @notice For tests only: anyone can put a value in the feed's place.
contract MarketPrice {
    IRound private immutable _feed;
    uint256 private immutable _scaleUp;
    uint256 private immutable _scaleDown;
    uint256 private _given;

    constructor(IRound feed, uint256 scaleUp, uint256 scaleDown) {
        (_feed, _scaleUp, _scaleDown) = (feed, scaleUp, scaleDown);
    }

    /// @notice With 0, the feed counts again.
    function give(uint256 value) external {
        _given = value;
    }

    function price() external view returns (uint256) {
        if (_given != 0) return _given * _scaleUp / _scaleDown;
        (, int256 answer,,,) = _feed.latestRoundData();
        return uint256(answer) * _scaleUp / _scaleDown;
    }
}
