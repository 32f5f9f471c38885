// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface Balances {
    function balanceOf(address) external view returns (uint256);
}

contract Coin {
    string public symbol = "COIN";
    uint8 public decimals;

    constructor(uint8 decimals_) {
        decimals = decimals_;
    }
}

/// A pair with Uniswap V2's interface, and its own fee. A stable one keeps x^3 y + x y^3.
contract OtherPair {
    address public token0 = address(new Coin(18));
    address public token1 = address(new Coin(18));
    uint256 private immutable fee;
    bool private immutable stable;

    constructor(uint256 millionths, bool stable_) {
        (fee, stable) = (millionths, stable_);
    }

    function getReserves() public pure returns (uint256, uint256, uint256) {
        return (1_000_000e18, 1_000_000e18, 0);
    }

    function swap(uint256, uint256, address, bytes calldata) external view {
        (uint256 x, uint256 y,) = getReserves();
        require(invariant(afterFee(token0, x), afterFee(token1, y)) >= invariant(x, y));
    }

    function afterFee(address token, uint256 reserve) private view returns (uint256 balance) {
        balance = Balances(token).balanceOf(address(this));
        if (balance > reserve) balance -= (balance - reserve) * fee / 1e6;
    }

    function invariant(uint256 x, uint256 y) private view returns (uint256) {
        return stable ? (x * y / 1e18) * ((x * x + y * y) / 1e18) : x * y;
    }
}

/// Quotes as a StableSwap pool of two coins, whose first is worth `rate` hundredths of the second.
contract Stable {
    address[2] public coins = [address(new Coin(18)), address(new Coin(6))];
    uint256[2] public balances = [4_000_000e18, 6_000_000e6];
    uint256 public constant A = 150;
    uint256 public constant fee = 4e6;
    uint256 private immutable rate;

    constructor(uint256 rate_) {
        rate = rate_;
    }

    function get_dy(int128 sold, int128, uint256 amount) external view returns (uint256 taken) {
        uint256[2] memory scales = [rate, 1e14];
        (uint256 from, uint256 to) = sold == 0 ? (0, 1) : (1, 0);
        (uint256 x, uint256 y) = (balances[from] * scales[from] / 100, balances[to] * scales[to] / 100);
        uint256 total = largestTotal(x, y);
        x += amount * scales[from] / 100;
        uint256 low = 1;
        for (uint256 high = y; high - low > 1;) {
            uint256 middle = (low + high) / 2;
            (low, high) = reaches(x, middle, total) ? (low, middle) : (middle, high);
        }
        taken = (y - low) * 100 / scales[to];
        taken -= taken * fee / 1e10;
    }

    function largestTotal(uint256 x, uint256 y) private pure returns (uint256 low) {
        for (uint256 high = x + y + 1; high - low > 1;) {
            uint256 middle = (low + high) / 2;
            (low, high) = reaches(x, y, middle) ? (middle, high) : (low, middle);
        }
    }

    function reaches(uint256 x, uint256 y, uint256 total) private pure returns (bool) {
        return 2 * A * (x + y) + total >= 2 * A * total + total * total / (2 * x) * total / (2 * y);
    }
}
