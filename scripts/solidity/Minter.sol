// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IPool {
    function mint(address, int24, int24, uint128, bytes calldata) external returns (uint256, uint256);
    function token0() external view returns (IToken);
    function token1() external view returns (IToken);
}

interface IToken {
    function transfer(address, uint256) external returns (bool);
}

/// Adds liquidity to a Uniswap V3 pool, which makes the pool write an observation. For bench_gas.py.
contract Minter {
    function mint(IPool pool) external {
        pool.mint(address(this), -600, 600, 1e18, "");
    }

    function uniswapV3MintCallback(uint256 owed0, uint256 owed1, bytes calldata) external {
        IPool(msg.sender).token0().transfer(msg.sender, owed0);
        IPool(msg.sender).token1().transfer(msg.sender, owed1);
    }
}
