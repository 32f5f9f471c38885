// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IPair {
    function getReserves() external view returns (uint112, uint112, uint32);
    function price0CumulativeLast() external view returns (uint256);
}

library Pairs {
    /// The pair's sum of token0's price, brought up to now.
    function sum(IPair pair) internal view returns (uint256 total) {
        (uint112 r0, uint112 r1, uint32 at) = pair.getReserves();
        unchecked {
            total = pair.price0CumulativeLast() + ((uint256(r1) << 112) / r0) * (uint32(block.timestamp) - at);
        }
    }

    function mean(uint256 newer, uint256 older, uint256 span) internal pure returns (uint256) {
        uint256 q;
        unchecked {
            q = (newer - older) / span;
        }
        return (q >> 112) * 1e18 + (((q & type(uint112).max) * 1e18) >> 112);
    }
}
