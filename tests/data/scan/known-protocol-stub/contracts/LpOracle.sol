// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface ICurvePool {
    function get_virtual_price() external view returns (uint256);
}

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

// For an ETH pool of Curve. It reads the virtual price with no check of the pool's lock.
contract LpOracle {
    ICurvePool immutable pool;
    IFeed immutable feed;

    constructor(ICurvePool p, IFeed f) {
        pool = p;
        feed = f;
    }

    function price() external view returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 1 hours);
        return pool.get_virtual_price() * uint256(a) / 1e8;
    }
}
