// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Feeds, IFeed, IPool, IToken, Lending} from "./Parts.sol";

contract SpotLender is Lending {
    IPool private immutable pool;

    constructor(IToken coin_, IToken dollar_, IPool pool_) Lending(coin_, dollar_) {
        pool = pool_;
    }

    function forLoans() internal view override returns (uint256) {
        return pool.reserves(1) * 1e18 / pool.reserves(0);
    }
}

contract FeedLender is Lending {
    IFeed private immutable feed;

    constructor(IToken coin_, IToken dollar_, IFeed feed_) Lending(coin_, dollar_) {
        feed = feed_;
    }

    function forLoans() internal view override returns (uint256) {
        return Feeds.wad(feed);
    }
}

/// It lends at the lower of two prices, and liquidates at the pool's or at the feed's.
contract CautiousLender is Lending {
    IPool private immutable pool;
    IFeed private immutable feed;
    bool private immutable liquidatesAtSpot;

    constructor(IToken coin_, IToken dollar_, IPool pool_, IFeed feed_, bool atSpot) Lending(coin_, dollar_) {
        (pool, feed, liquidatesAtSpot) = (pool_, feed_, atSpot);
    }

    function forLoans() internal view override returns (uint256) {
        (uint256 spot, uint256 reported) = (pool.reserves(1) * 1e18 / pool.reserves(0), Feeds.wad(feed));
        return spot < reported ? spot : reported;
    }

    function forLiquidations() internal view override returns (uint256) {
        return liquidatesAtSpot ? forLoans() : Feeds.wad(feed);
    }
}

/// While its feed is down, it takes the pool's price or a fixed low one.
contract BackupLender is Lending {
    IPool private immutable pool;
    IFeed private immutable feed;

    constructor(IToken coin_, IToken dollar_, IPool pool_, IFeed feed_) Lending(coin_, dollar_) {
        (pool, feed) = (pool_, feed_);
    }

    function forLoans() internal view override returns (uint256) {
        try feed.latestRoundData() returns (uint80, int256 answer, uint256, uint256, uint80) {
            return uint256(answer) * 1e10;
        } catch {
            return address(pool) == address(0) ? 1e18 : pool.reserves(1) * 1e18 / pool.reserves(0);
        }
    }
}

/// Its price is the pool's mean between the last two calls of `poke`.
contract AverageLender is Lending {
    IPool private immutable pool;
    uint256 private immutable window;
    uint256 private last;
    uint256 private lastAt;
    uint256 private mean;

    constructor(IToken coin_, IToken dollar_, IPool pool_, uint256 window_) Lending(coin_, dollar_) {
        (pool, window, last, lastAt) = (pool_, window_, pool_.cumulative(), block.timestamp);
        mean = pool_.reserves(1) * 1e18 / pool_.reserves(0);
    }

    function poke() external {
        require(block.timestamp >= lastAt + window, "too soon");
        uint256 total = pool.cumulative();
        (mean, last, lastAt) = ((total - last) / (block.timestamp - lastAt), total, block.timestamp);
    }

    function forLoans() internal view override returns (uint256) {
        return mean;
    }
}

/// Its collateral is a pool's shares, at twice the dollars behind each.
contract ShareLender is Lending {
    IPool private immutable pool;
    bool private immutable isFair;

    constructor(IPool pool_, IToken dollar_, bool isFair_) Lending(IToken(address(pool_)), dollar_) {
        (pool, isFair) = (pool_, isFair_);
    }

    function forLoans() internal view override returns (uint256) {
        uint256 dollars = isFair ? root(pool.reserves(0) * pool.reserves(1) * 2) : pool.reserves(1);
        return 2 * dollars * 1e18 / pool.totalSupply();
    }

    function root(uint256 square) private pure returns (uint256 guess) {
        guess = square;
        for (uint256 next = square / 2 + 1; next < guess; next = (square / next + next) / 2) {
            guess = next;
        }
    }
}

/// It prices the coin by what a reserve holds, or by the figure that it has noted.
contract BackedLender is Lending {
    address private immutable reserve;
    uint256 private immutable noted;
    uint256 private issued = 1_000e18;

    constructor(IToken coin_, IToken dollar_, address reserve_, bool notes) Lending(coin_, dollar_) {
        (reserve, noted) = (reserve_, notes ? dollar_.balanceOf(reserve_) : 0);
    }

    function forLoans() internal view override returns (uint256) {
        if (noted > 0) return noted * 1e18 / issued;
        return dollar.balanceOf(reserve) * 1e18 / issued;
    }
}

interface IEtherVault {
    function sharePrice() external view returns (uint256);
}

/// Its collateral is worth what one share of an ether vault is.
contract VaultLender is Lending {
    IEtherVault private immutable vault;

    constructor(IToken coin_, IToken dollar_, IEtherVault vault_) Lending(coin_, dollar_) {
        vault = vault_;
    }

    function forLoans() internal view override returns (uint256) {
        return 2 * vault.sharePrice();
    }
}
