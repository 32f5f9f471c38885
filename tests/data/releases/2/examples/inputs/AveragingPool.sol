// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// A pool with made-up reserves that keeps an average of its own price, with a time constant of 600 s.
contract AveragingPool {
    uint256 private base = 1e24;
    uint256 private quote = 1e24;
    uint256 private average = 1e18;
    uint256 private tradedAt = block.timestamp;

    function trade(bool buy, uint256 amount) external {
        (average, tradedAt) = (averagePrice(), block.timestamp);
        if (buy) (base, quote) = (base * quote / (quote + amount), quote + amount);
        else (base, quote) = (base + amount, base * quote / (base + amount));
    }

    function spotPrice() public view returns (uint256) {
        return quote * 1e18 / base;
    }

    function averagePrice() public view returns (uint256) {
        // exp(-elapsed / 600), by raising exp(-1 / 600) to a power in 27 decimals.
        (uint256 kept, uint256 factor) = (1e27, 0.998334721450938678870639538e27);
        for (uint256 elapsed = block.timestamp - tradedAt; elapsed > 0; elapsed >>= 1) {
            if (elapsed & 1 == 1) kept = kept * factor / 1e27;
            factor = factor * factor / 1e27;
        }
        return (average * kept + spotPrice() * (1e27 - kept)) / 1e27;
    }
}
