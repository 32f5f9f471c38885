// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IV3Pool} from "./UniswapV3.sol";

/// @title Takes a token's place within one call, so that a pool can be asked to swap
/// @notice Never deployed. Every account holds what is in its first slot.
contract QuotedToken {
    uint256 private _balance;

    function balanceOf(address) external view returns (uint256) {
        return _balance;
    }

    function transfer(address, uint256) external pure returns (bool) {
        return true;
    }
}

/// @title Asks a Uniswap V3 pool what a swap comes to, without paying for it
/// @notice Never deployed.
contract SwapQuoter {
    error Amounts(int256 amount0, int256 amount1);
    error NoQuote();

    /// @dev Forks of the pool have other names for its callback.
    // solhint-disable-next-line no-complex-fallback, payable-fallback
    fallback() external {
        (int256 amount0, int256 amount1) = abi.decode(msg.data[4:], (int256, int256));
        revert Amounts(amount0, amount1);
    }

    function quote(IV3Pool pool, bool zeroForOne, uint160 limit) external returns (int256 amount0, int256 amount1) {
        try pool.swap(address(this), zeroForOne, type(int240).max, limit, "") {
            revert NoQuote();
        } catch (bytes memory reason) {
            if (bytes4(reason) != Amounts.selector) revert NoQuote();
            assembly {
                amount0 := mload(add(reason, 36))
                amount1 := mload(add(reason, 68))
            }
        }
    }
}
