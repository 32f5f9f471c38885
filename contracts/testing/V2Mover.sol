// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {MockToken} from "./MockToken.sol";
import {IV2Pair} from "./UniswapV2.sol";

/// @title Moves a Uniswap V2 pair of mock tokens to any price, by a swap
/// @notice For tests only. A price is given as two amounts, of token 0 and of token 1, that are worth the same.
contract V2Mover {
    IV2Pair private _pair;
    MockToken private _token0;
    MockToken private _token1;
    uint256 private _firstProduct;

    function open(IV2Pair pair, uint256 reserve0, uint256 reserve1) external {
        (_pair, _token0, _token1) = (pair, pair.token0(), pair.token1());
        _firstProduct = reserve0 * reserve1;
        _setBalances(reserve0, reserve1);
        if (pair.totalSupply() == 0) pair.mint(address(this));
        else pair.sync();
    }

    function moveTo(uint256 worth0, uint256 worth1) public {
        IV2Pair pair = _pair;
        (uint256 reserve0, uint256 reserve1,) = pair.getReserves();
        // Fees make the reserves grow with each swap. Half is taken out, so that they never outgrow 112 bits.
        if (reserve0 * reserve1 > 4 * _firstProduct) {
            (reserve0, reserve1) = (reserve0 / 2, reserve1 / 2);
            _setBalances(reserve0, reserve1);
            pair.sync();
        }
        if (reserve1 * worth0 < reserve0 * worth1) {
            (uint256 paid, uint256 taken) = _trade(reserve1, reserve0, worth1, worth0);
            if (taken == 0) return;
            _token1.mint(address(pair), paid);
            pair.swap(taken, 0, address(this), "");
        } else {
            (uint256 paid, uint256 taken) = _trade(reserve0, reserve1, worth0, worth1);
            if (taken == 0) return;
            _token0.mint(address(pair), paid);
            pair.swap(0, taken, address(this), "");
        }
    }

    /// @notice Add liquidity at the present price, and then move it.
    function deepen(uint256 factor, uint256 worth0, uint256 worth1) external {
        (uint256 reserve0, uint256 reserve1,) = _pair.getReserves();
        _firstProduct *= factor * factor;
        _setBalances(reserve0 * factor, reserve1 * factor);
        _pair.mint(address(this));
        moveTo(worth0, worth1);
    }

    function _setBalances(uint256 balance0, uint256 balance1) private {
        _token0.setBalance(address(_pair), balance0);
        _token1.setBalance(address(_pair), balance1);
    }

    /// @dev The swap after which the reserves are in the ratio of the two worths, or none if they already are.
    /// With a fee of 0.3%, the new reserves need (0.003 in + 0.997 newIn) newOut >= in out, a quadratic in newIn.
    function _trade(uint256 reserveIn, uint256 reserveOut, uint256 worthIn, uint256 worthOut)
        private
        pure
        returns (uint256 paid, uint256 taken)
    {
        uint256 outAsIn = reserveOut * worthIn / worthOut + 1;
        uint256 root = _sqrt(9 * reserveIn * reserveIn + 3_988_000 * reserveIn * outAsIn) + 1;
        uint256 newIn = (root - 3 * reserveIn) / 1994 + 1;
        uint256 newOut = newIn * worthOut / worthIn + 1;
        if (newOut < reserveOut) return (newIn - reserveIn, reserveOut - newOut);
    }

    /// @dev Newton's method, from a power of two that is above the root. It rounds down.
    function _sqrt(uint256 square) private pure returns (uint256 root) {
        root = 2;
        uint256 rest = square;
        for (uint256 bits = 128; bits > 1; bits /= 2) {
            if (rest >> bits != 0) (rest, root) = (rest >> bits, root << (bits / 2));
        }
        for (uint256 next = (root + square / root) / 2; next < root; next = (root + square / root) / 2) {
            root = next;
        }
    }
}
