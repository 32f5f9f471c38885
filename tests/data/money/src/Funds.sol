// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Feeds, IFeed, IPool, IToken} from "./Parts.sol";

/// Holds coins and dollars, and trades its shares for dollars with a fee of 1%.
contract Fund {
    IToken private immutable coin;
    IToken private immutable dollar;
    IPool private immutable pool;
    IFeed private immutable feed;
    uint256 private supply = 1e18;
    mapping(address => uint256) private shares;

    constructor(IToken coin_, IToken dollar_, IPool pool_, IFeed feed_) {
        (coin, dollar, pool, feed) = (coin_, dollar_, pool_, feed_);
    }

    function enter(uint256 amount) external {
        uint256 minted = amount * supply / worth() * 99 / 100;
        (shares[msg.sender], supply) = (shares[msg.sender] + minted, supply + minted);
        require(dollar.transferFrom(msg.sender, address(this), amount));
    }

    function leave(uint256 burned) external {
        uint256 amount = burned * worth() / supply * 99 / 100;
        (shares[msg.sender], supply) = (shares[msg.sender] - burned, supply - burned);
        require(dollar.transfer(msg.sender, amount));
    }

    function worth() private view returns (uint256) {
        uint256 price = address(feed) == address(0) ? pool.reserves(1) * 1e18 / pool.reserves(0) : Feeds.wad(feed);
        return dollar.balanceOf(address(this)) + coin.balanceOf(address(this)) * price / 1e18;
    }
}

/// Anyone may have it sell its coins. With a feed, it takes at least 99% of that price.
contract Treasury {
    IToken private immutable coin;
    IPool private immutable pool;
    IFeed private immutable feed;

    constructor(IToken coin_, IPool pool_, IFeed feed_) {
        (coin, pool, feed) = (coin_, pool_, feed_);
    }

    function sell() external {
        uint256 amount = coin.balanceOf(address(this));
        uint256 least = address(feed) == address(0) ? 0 : amount * Feeds.wad(feed) / 1e18 * 99 / 100;
        pool.swap(0, amount, least);
    }
}

/// Trades two tokens at their feeds' prices, less a fee in basis points.
contract Desk {
    IToken[2] private tokens;
    IFeed[2] private feeds;
    uint256 private immutable fee;

    constructor(IToken[2] memory tokens_, IFeed[2] memory feeds_, uint256 fee_) {
        (tokens, feeds, fee) = (tokens_, feeds_, fee_);
    }

    function trade(uint256 sold, uint256 amount) external {
        uint256 out = amount * Feeds.wad(feeds[sold]) / Feeds.wad(feeds[1 - sold]) * (10_000 - fee) / 10_000;
        require(tokens[sold].transferFrom(msg.sender, address(this), amount));
        require(tokens[1 - sold].transfer(msg.sender, out));
    }
}
