// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IFeed {
    function decimals() external view returns (uint8);
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

/// The price of one asset in another, from their two Chainlink feeds on an L2.
contract CrossRate {
    IFeed private immutable base;
    IFeed private immutable quote;
    IFeed private immutable sequencer;

    constructor(IFeed base_, IFeed quote_, IFeed sequencer_) {
        (base, quote, sequencer) = (base_, quote_, sequencer_);
    }

    function price() external view returns (uint256) {
        (, int256 down, uint256 since,,) = sequencer.latestRoundData();
        require(down == 0 && since != 0 && block.timestamp - since > 1 hours, "sequencer");
        return read(base, 1 hours) * 1e18 / read(quote, 1 days);
    }

    function read(IFeed feed, uint256 heartbeat) private view returns (uint256) {
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - updatedAt <= heartbeat + 10 minutes, "bad round");
        return uint256(answer) * 1e18 / 10 ** feed.decimals();
    }
}
