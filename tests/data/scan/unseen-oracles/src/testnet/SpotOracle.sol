// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import "src/I.sol";

contract SpotOracle {
    IPair public immutable pair;

    constructor(IPair p) {
        pair = p;
    }

    function _s() internal view returns (uint256) {
        (uint112 a, uint112 b,) = pair.getReserves();
        return uint256(b) * 1e18 / a;
    }

    function price() external view returns (uint256) {
        return _s();
    }
}
