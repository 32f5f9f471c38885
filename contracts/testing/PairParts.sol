// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IV2Pair} from "./UniswapV2.sol";

/// @title Trades its own tokens with a Uniswap V2 pair
/// @notice For tests only: anyone can make it trade.
contract Trader {
    IV2Pair private immutable _pair;

    constructor(IV2Pair pair) {
        _pair = pair;
    }

    /// @notice Pay `amount` of token 1 if `buy`, or else of token 0, and take all that the pair allows.
    function trade(bool buy, uint256 amount) external {
        (uint256 reserve0, uint256 reserve1,) = _pair.getReserves();
        (uint256 paidReserve, uint256 takenReserve) = buy ? (reserve1, reserve0) : (reserve0, reserve1);
        uint256 taken = amount * 997 * takenReserve / (paidReserve * 1000 + amount * 997);
        (buy ? _pair.token1() : _pair.token0()).transfer(address(_pair), amount);
        _pair.swap(buy ? taken : 0, buy ? 0 : taken, address(this), "");
    }

    function balances() external view returns (uint256, uint256) {
        return (_pair.token0().balanceOf(address(this)), _pair.token1().balanceOf(address(this)));
    }
}

/// @title A Uniswap V2 pair's price of token 0 as a feed: its spot, or its average since the last checkpoint
/// @notice For tests only: anyone can set a checkpoint.
contract PairFeed {
    IV2Pair private immutable _pair;
    bool private immutable _averages;
    uint256 private immutable _floor;

    uint256 private _cumulative;
    uint256 private _checkpointAt;
    uint256 private _lastAverage;

    constructor(IV2Pair pair, bool averages, uint256 floor) {
        (_pair, _averages, _floor) = (pair, averages, floor);
        (_cumulative, _checkpointAt) = (_cumulativeNow(), block.timestamp);
    }

    function checkpoint() external {
        (_lastAverage, _cumulative, _checkpointAt) = (_average(), _cumulativeNow(), block.timestamp);
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        (uint256 reserve0, uint256 reserve1,) = _pair.getReserves();
        uint256 price = _averages ? _average() : reserve1 * 1e18 / reserve0;
        return (1, int256(price < _floor ? _floor : price), block.timestamp, block.timestamp, 1);
    }

    function decimals() external pure returns (uint8) {
        return 18;
    }

    function _average() private view returns (uint256) {
        if (block.timestamp == _checkpointAt) return _lastAverage;
        // The pair's prices have 112 fractional bits.
        return (_cumulativeNow() - _cumulative) / (block.timestamp - _checkpointAt) * 1e18 >> 112;
    }

    function _cumulativeNow() private view returns (uint256) {
        (uint256 reserve0, uint256 reserve1, uint32 updatedAt) = _pair.getReserves();
        return _pair.price0CumulativeLast() + (reserve1 << 112) / reserve0 * (uint32(block.timestamp) - updatedAt);
    }
}
