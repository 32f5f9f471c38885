// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface FeedRegistryInterface {
    function latestRoundData(address base, address quote)
        external
        view
        returns (uint80 roundId, int256 answer, uint256 startedAt, uint256 updatedAt, uint80 answeredInRound);
}

contract RegistryOracle {
    FeedRegistryInterface public immutable registry;

    constructor(FeedRegistryInterface p) {
        registry = p;
    }

    function price() external view returns (uint256) {
        (, int256 v,,,) = registry.latestRoundData(0xEeeeeEeeeEeEeeEeEeEeeEEEeeeeEeeeeeeeEEeE, address(840));
        require(v > 0);
        return uint256(v) * 1e10;
    }
}
