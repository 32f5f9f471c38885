// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

library Stable {
    /// The marginal price of coin 1 in coin 0 on a stableswap curve.
    function marginal(uint256[] memory x, uint256 amp) internal pure returns (uint256) {
        uint256 n = x.length;
        uint256 s;
        for (uint256 i; i < n; i++) {
            s += x[i];
        }
        (uint256 d, uint256 ann, uint256 p) = (s, amp * n, 0);
        for (uint256 k; k < 255; k++) {
            p = d;
            for (uint256 i; i < n; i++) {
                p = p * d / (x[i] * n);
            }
            uint256 was = d;
            d = (ann * s + p * n) * d / ((ann - 1) * d + (n + 1) * p);
            if (d <= was + 1 && was <= d + 1) break;
        }
        return (ann * 1e18 + p * 1e18 / x[1]) * 1e18 / (ann * 1e18 + p * 1e18 / x[0]);
    }
}
