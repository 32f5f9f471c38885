// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IV3Pool, V3Payer} from "./UniswapV3.sol";

/// @title Trades its own tokens with a Uniswap V3 pool, or puts them into it
/// @notice For tests only: anyone can make it trade.
contract TickTrader is V3Payer {
    IV3Pool private immutable _pool;

    constructor(IV3Pool pool) {
        _pool = pool;
    }

    function provide(int24 lower, int24 upper, uint128 liquidity) external {
        _pool.mint(address(this), lower, upper, liquidity, "");
    }

    function moveTo(uint160 sqrtPrice) external {
        _pool.swap(address(this), sqrtPrice < _pool.slot0(), type(int240).max, sqrtPrice, "");
    }

    function balances() external view returns (uint256, uint256) {
        return (_pool.token0().balanceOf(address(this)), _pool.token1().balanceOf(address(this)));
    }

    function _pay(uint256 amount0, uint256 amount1) internal override {
        if (amount0 != 0) _pool.token0().transfer(address(_pool), amount0);
        if (amount1 != 0) _pool.token1().transfer(address(_pool), amount1);
    }
}

/// @title A Uniswap V3 pool's price as a feed: its spot, or its mean tick since a checkpoint or over a window
/// @notice For tests only: anyone can set a checkpoint.
contract TickFeed {
    struct Settings {
        IV3Pool pool;
        bool averages;
        // In seconds. With 0, an average is over the time since the checkpoint.
        uint32 window;
        bool baseIsToken0;
        // A price in WAD is that of the smallest units, times `scaleUp`, over `scaleDown`.
        uint256 scaleUp;
        uint256 scaleDown;
        uint256 floor;
        // For each bit of a tick, 2^128 over the root of its price.
        uint128[20] factors;
    }

    Settings private _settings;
    int56 private _cumulative;
    uint256 private _checkpointAt;
    uint256 private _lastAverage;

    constructor(Settings memory settings) {
        _settings = settings;
        (_cumulative, _checkpointAt) = (_cumulativeAt(0), block.timestamp);
    }

    function checkpoint() external {
        (_lastAverage, _cumulative, _checkpointAt) = (_average(), _cumulativeAt(0), block.timestamp);
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        uint256 price = _settings.averages ? _average() : _priceAt(_settings.pool.slot0());
        if (price < _settings.floor) price = _settings.floor;
        return (1, int256(price), block.timestamp, block.timestamp, 1);
    }

    function decimals() external pure returns (uint8) {
        return 18;
    }

    function _average() private view returns (uint256) {
        uint32 window = _settings.window;
        if (window == 0 && block.timestamp == _checkpointAt) return _lastAverage;
        int256 elapsed = int256(window == 0 ? block.timestamp - _checkpointAt : window);
        int256 total = _cumulativeAt(0) - (window == 0 ? _cumulative : _cumulativeAt(window));
        int256 tick = total / elapsed;
        if (total % elapsed < 0) --tick;
        return _priceAt(_rootAt(tick));
    }

    function _cumulativeAt(uint32 secondsAgo) private view returns (int56) {
        uint32[] memory times = new uint32[](1);
        times[0] = secondsAgo;
        (int56[] memory cumulatives,) = _settings.pool.observe(times);
        return cumulatives[0];
    }

    function _rootAt(int256 tick) private view returns (uint256) {
        uint256 bits = uint256(tick < 0 ? -tick : tick);
        uint256 ratio = 1 << 128;
        for (uint256 place = 0; bits >> place != 0; ++place) {
            if ((bits >> place) % 2 == 1) ratio = ratio * _settings.factors[place] >> 128;
        }
        if (tick > 0) ratio = type(uint256).max / ratio;
        return (ratio + type(uint32).max) >> 32;
    }

    function _priceAt(uint256 root) private view returns (uint256) {
        (uint256 above, uint256 below) = _settings.baseIsToken0 ? (root, uint256(1 << 96)) : (1 << 96, root);
        // This is above^2 * scaleUp / below^2, with each remainder carried, since the square can have 320 bits.
        (uint256 whole, uint256 rest) = _timesOver(_settings.scaleUp, above, below);
        (uint256 price, uint256 last) = _timesOver(whole, above, below);
        (uint256 carried,) = _timesOver(rest, above, below);
        return (price + (last + carried) / below) / _settings.scaleDown;
    }

    /// @dev The quotient and the remainder of number * factor / divisor, for a factor and a divisor below 2^160.
    function _timesOver(uint256 number, uint256 factor, uint256 divisor)
        private
        pure
        returns (uint256 quotient, uint256 remainder)
    {
        for (uint256 shift = 256; shift != 0; shift -= 64) {
            uint256 part = (remainder << 64) + uint64(number >> (shift - 64)) * factor;
            (quotient, remainder) = ((quotient << 64) + part / divisor, part % divisor);
        }
    }
}
