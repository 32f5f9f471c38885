// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import "./I.sol";

library PriceOracleLib {
    function getPrice(IPair pair) external view returns (uint256) {
        (uint112 a, uint112 b,) = pair.getReserves();
        return uint256(b) * 1e18 / a;
    }
}
