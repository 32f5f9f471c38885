// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

contract BookOracle {
    struct Row {
        bytes32 tickerHash;
        IFeed feed;
    }
    mapping(bytes32 => IFeed) feeds;

    constructor(Row[] memory rows) {
        for (uint256 i; i < rows.length; i++) {
            feeds[rows[i].tickerHash] = rows[i].feed;
        }
    }

    function price(string calldata ticker) external view returns (uint256) {
        IFeed f = feeds[keccak256(bytes(ticker))];
        require(address(f) != address(0), "unlisted");
        (, int256 a,,,) = f.latestRoundData();
        return uint256(a);
    }
}
