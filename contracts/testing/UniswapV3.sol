// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {MockToken} from "./MockToken.sol";

interface IV3Pool {
    function swap(address to, bool zeroForOne, int256 amount, uint160 sqrtPriceLimit, bytes calldata data)
        external
        returns (int256, int256);
    function liquidity() external view returns (uint128);
    function mint(address owner, int24 lower, int24 upper, uint128 liquidity, bytes calldata data)
        external
        returns (uint256, uint256);
    function observe(uint32[] calldata secondsAgo) external view returns (int56[] memory, uint160[] memory);
    function slot0() external view returns (uint160 sqrtPrice);
    function tickSpacing() external view returns (int24);
    function token0() external view returns (MockToken);
    function token1() external view returns (MockToken);
}

/// @title Pays a Uniswap V3 pool what it asks for in its callbacks
abstract contract V3Payer {
    function uniswapV3MintCallback(uint256 owed0, uint256 owed1, bytes calldata) external {
        _pay(owed0, owed1);
    }

    function uniswapV3SwapCallback(int256 owed0, int256 owed1, bytes calldata) external {
        _pay(owed0 > 0 ? uint256(owed0) : 0, owed1 > 0 ? uint256(owed1) : 0);
    }

    function _pay(uint256 amount0, uint256 amount1) internal virtual;
}
