// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;
import "./I.sol";

contract EtherOracle {
    IFeed public immutable feed;

    constructor(IFeed f) {
        feed = f;
    }

    function price() external view returns (uint256) {
        (, int256 a,, uint256 t,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - t <= 3900, "bad round");
        return uint256(a) * 1e10;
    }
}
