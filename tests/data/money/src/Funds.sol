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

    function sell() public virtual {
        uint256 amount = coin.balanceOf(address(this));
        uint256 least = address(feed) == address(0) ? 0 : amount * Feeds.wad(feed) / 1e18 * 99 / 100;
        pool.swap(0, amount, least);
    }
}

/// Only its keeper may have it sell.
contract KeptTreasury is Treasury {
    address private immutable keeper = msg.sender;

    constructor(IToken coin_, IPool pool_, IFeed feed_) Treasury(coin_, pool_, feed_) {}

    function sell() public override {
        require(msg.sender == keeper, "not the keeper");
        super.sell();
    }
}

/// Its keeper states the least that a sale must bring.
contract CarefulTreasury {
    IToken private immutable coin;
    IPool private immutable pool;
    address private immutable keeper = msg.sender;

    constructor(IToken coin_, IPool pool_) {
        (coin, pool) = (coin_, pool_);
    }

    function sell(uint256 least) external {
        require(msg.sender == keeper, "not the keeper");
        pool.swap(0, coin.balanceOf(address(this)), least);
    }
}

/// Gives shares of what it holds. Some more shares may belong to nobody.
contract Savings {
    IToken private immutable coin;
    IToken private immutable dollar;
    IFeed private immutable feed;
    uint256 private immutable unowned;
    uint256 private supply;
    mapping(address => uint256) private shares;

    constructor(IToken coin_, IToken dollar_, IFeed feed_, uint256 unowned_) {
        (coin, dollar, feed, unowned) = (coin_, dollar_, feed_, unowned_);
    }

    function enter(uint256 amount) external {
        uint256 all = supply + unowned;
        uint256 minted = all == 0 ? amount : amount * all / worth();
        require(minted > 0, "no shares");
        (shares[msg.sender], supply) = (shares[msg.sender] + minted, supply + minted);
        require(dollar.transferFrom(msg.sender, address(this), amount));
    }

    function leave(uint256 burned) external {
        uint256 amount = burned * worth() / (supply + unowned);
        (shares[msg.sender], supply) = (shares[msg.sender] - burned, supply - burned);
        require(dollar.transfer(msg.sender, amount));
    }

    function worth() private view returns (uint256) {
        return dollar.balanceOf(address(this)) + coin.balanceOf(address(this)) * Feeds.wad(feed) / 1e18 + unowned;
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
