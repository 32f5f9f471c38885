// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Feeds, IFeed} from "./Feeds.sol";
import {IToken} from "./IToken.sol";

/// Trades ether at the feed's price, plus 0.1% for each ether that it is short.
contract Maker {
    IFeed public immutable feed;
    IToken public immutable base;
    IToken public immutable usd;
    uint256 public short;

    constructor(IFeed feed_, IToken base_, IToken usd_) {
        (feed, base, usd) = (feed_, base_, usd_);
    }

    function askPrice(uint256 size) public view returns (uint256) {
        return Feeds.wad(feed) * (1e18 + (short + size / 2) / 1000) / 1e18;
    }

    function buy(uint256 size) external returns (uint256 cost) {
        cost = askPrice(size) * size / 1e18 + 1;
        short += size;
        require(usd.transferFrom(msg.sender, address(this), cost) && base.transfer(msg.sender, size));
    }

    function sell(uint256 size) external returns (uint256 paid) {
        paid = Feeds.wad(feed) * size / 1e18;
        short -= size;
        require(base.transferFrom(msg.sender, address(this), size) && usd.transfer(msg.sender, paid));
    }
}
