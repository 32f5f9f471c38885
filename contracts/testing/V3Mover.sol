// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {MockToken} from "./MockToken.sol";
import {IV3Pool, V3Payer} from "./UniswapV3.sol";

/// @title Moves a Uniswap V3 pool of mock tokens to any price, by a swap
/// @notice For tests only.
contract V3Mover is V3Payer {
    int24 private constant MAX_TICK = 887_272;
    uint128 private constant LIQUIDITY = 1e24;
    /// @dev More than any swap pays out. On a fork, the pool's real balances went with its tokens' code.
    uint256 private constant FLOAT = 2 ** 200;

    IV3Pool private _pool;
    MockToken private _token0;
    MockToken private _token1;

    /// @notice Add liquidity over the whole range. That also makes the pool write an observation.
    function open(IV3Pool pool) external {
        (_pool, _token0, _token1) = (pool, pool.token0(), pool.token1());
        _pay(FLOAT, FLOAT);
        _add(LIQUIDITY);
    }

    /// @notice Add liquidity, and then move the price.
    function deepen(uint256 factor, uint160 sqrtPrice) external {
        _add(_pool.liquidity() * uint128(factor - 1));
        moveTo(sqrtPrice);
    }

    function moveTo(uint160 sqrtPrice) public {
        IV3Pool pool = _pool;
        uint160 present = pool.slot0();
        if (sqrtPrice != present) pool.swap(address(this), sqrtPrice < present, type(int192).max, sqrtPrice, "");
    }

    function _pay(uint256 amount0, uint256 amount1) internal override {
        if (amount0 != 0) _token0.mint(address(_pool), amount0);
        if (amount1 != 0) _token1.mint(address(_pool), amount1);
    }

    function _add(uint128 liquidity) private {
        int24 spacing = _pool.tickSpacing();
        int24 top = MAX_TICK / spacing * spacing;
        _pool.mint(address(this), -top, top, liquidity, "");
    }
}
