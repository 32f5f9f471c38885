// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Feeds, IFeed} from "./Feeds.sol";
import {IPair, Pairs} from "./Pairs.sol";

/// The coin in dollars, averaged over its pools. In each the coin is token1, and token0 has a dollar feed.
contract BasketOracle {
    struct Market {
        IPair pair;
        IFeed feed;
        uint256 sum;
        uint256 coinsPerToken;
    }

    uint256 public constant PERIOD = 30 minutes;
    Market[2] private markets;
    uint256 public updatedAt;

    constructor(IPair pairA, IFeed feedA, IPair pairB, IFeed feedB) {
        markets[0] = Market(pairA, feedA, Pairs.sum(pairA), 0);
        markets[1] = Market(pairB, feedB, Pairs.sum(pairB), 0);
        updatedAt = block.timestamp;
    }

    function update() external {
        uint256 span = block.timestamp - updatedAt;
        if (span < PERIOD) return;
        for (uint256 i; i < 2; i++) {
            uint256 sum = Pairs.sum(markets[i].pair);
            (markets[i].coinsPerToken, markets[i].sum) = (Pairs.mean(sum, markets[i].sum, span), sum);
        }
        updatedAt = block.timestamp;
    }

    function price() external view returns (uint256) {
        require(markets[0].coinsPerToken > 0 && block.timestamp - updatedAt <= 4 * PERIOD, "no price");
        (uint256 a, uint256 b) = (Feeds.wad(markets[0].feed), Feeds.wad(markets[1].feed));
        return (a * 1e18 / markets[0].coinsPerToken + b * 1e18 / markets[1].coinsPerToken) / 2;
    }
}
