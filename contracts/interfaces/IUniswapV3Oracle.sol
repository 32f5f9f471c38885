// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title The part of a Uniswap V3 pool that its time average needs
/// @author The oracle-model contributors
/// @notice Forks with the same `observe` and the same start of `slot0` fit it too.
interface IUniswapV3Oracle {
    /// @notice The token whose price the ticks count.
    /// @return The token with the lower address.
    function token0() external view returns (address);

    /// @notice The token that the ticks count it in.
    /// @return The token with the higher address.
    function token1() external view returns (address);

    /// @notice The first four values of the pool's state.
    /// @return sqrtPriceX96 The root of the price now.
    /// @return tick The tick now.
    /// @return index The place of the latest observation.
    /// @return slots How many observations the pool keeps.
    function slot0() external view returns (uint160 sqrtPriceX96, int24 tick, uint16 index, uint16 slots);

    /// @notice The first of the pool's two running totals, at times in the past.
    /// @param secondsAgos How long ago each time is.
    /// @return tickSums The sum of the tick over every second, up to each time.
    function observe(uint32[] calldata secondsAgos) external view returns (int56[] memory tickSums);
}
