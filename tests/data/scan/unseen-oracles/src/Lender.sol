// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import "src/I.sol";

contract Lender {
    IPair public immutable pair;

    constructor(IPair p) {
        pair = p;
    }

    function _s() internal view returns (uint256) {
        (uint112 a, uint112 b,) = pair.getReserves();
        return uint256(b) * 1e18 / a;
    }
    mapping(address => uint256) debt;

    function borrow(uint256 c, uint256 n) external {
        require(c * _s() / 1e18 >= n * 2);
        debt[msg.sender] += n;
    }
}
