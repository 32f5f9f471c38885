// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IPtOracle {
    function getPtToAssetRate(address market, uint32 duration) external view returns (uint256);
}

contract PendleSpotOracle {
    IPtOracle public immutable ptOracle;
    address public immutable market;

    constructor(IPtOracle p, address m) {
        ptOracle = p;
        market = m;
    }

    function price() external view returns (uint256 p) {
        p = ptOracle.getPtToAssetRate(market, 0);
        require(p > 0);
    }
}
