// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Feeds, IFeed} from "./Feeds.sol";

/// How many coins one stablecoin is worth.
contract CrossOracle {
    IFeed public immutable stableFeed;
    IFeed public immutable coinFeed;

    constructor(IFeed stableFeed_, IFeed coinFeed_) {
        (stableFeed, coinFeed) = (stableFeed_, coinFeed_);
    }

    function getRate() public view returns (uint256) {
        return Feeds.wad(stableFeed) / Feeds.wad(coinFeed);
    }

    function stableToCoin(uint256 amount) external view returns (uint256) {
        return amount * getRate();
    }
}
