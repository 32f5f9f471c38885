// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title A token's decimals
/// @author The oracle-model contributors
/// @notice All that a price needs of an ERC-20 token.
interface IDecimals {
    /// @notice A whole token is 10 to this power of its smallest units.
    /// @return The decimals.
    function decimals() external view returns (uint8);
}
