// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

interface IPair {
    function getReserves() external view returns (uint112, uint112, uint32);
}

library Rounds {
    function read(address feed, uint256 maxAge, int256 least) external view returns (uint256) {
        (, int256 answer,, uint256 updatedAt,) = IFeed(feed).latestRoundData();
        require(answer >= least && block.timestamp - updatedAt <= maxAge, "bad round");
        return uint256(answer) * 1e10;
    }
}

contract Scripted {
    address internal immutable feed;

    constructor(address feed_) {
        feed = feed_;
    }

    function price() external view returns (uint256) {
        return Rounds.read(feed, 4000, 1);
    }
}

contract Undeployed is Scripted {
    constructor(address feed_) Scripted(feed_) {}

    function collateralPrice() external view returns (uint256) {
        return Rounds.read(feed, 4000 days, 1);
    }
}

contract Mocked {
    function price() external view returns (uint256) {
        return Rounds.read(address(0xFEED), 4000, 0);
    }
}

contract Upgradeable {
    address private feed;

    function initialize(address feed_) external {
        require(feed == address(0), "done");
        feed = feed_;
    }

    function price() external view returns (uint256) {
        return Rounds.read(feed, 4000, 0);
    }
}

contract Router {
    address private immutable owner = msg.sender;
    mapping(address => address) private feeds;
    mapping(address => uint256) private ages;

    function list(address asset, address feed, uint256 maxAge) external {
        require(msg.sender == owner, "not the owner");
        (feeds[asset], ages[asset]) = (feed, maxAge);
    }

    function getPrice(address asset) external view returns (uint256) {
        return Rounds.read(feeds[asset], ages[asset], 1);
    }
}

contract Pushed {
    uint256 private last;
    uint256 private storedAt;

    function push(uint256 value) external {
        require(value != 0, "zero");
        (last, storedAt) = (value, block.timestamp);
    }

    function price() external view returns (uint256) {
        require(block.timestamp - storedAt <= 4000, "stale");
        return last;
    }
}

contract PairSpot {
    IPair private immutable pair;

    constructor(IPair pair_) {
        pair = pair_;
    }

    function price() external view returns (uint256) {
        (uint256 a, uint256 b,) = pair.getReserves();
        return b * 1e18 / a;
    }
}

interface IIndex {
    function level() external view returns (uint256);
}

contract Valuer {
    IIndex private immutable index;

    constructor(IIndex index_) {
        index = index_;
    }

    function worth() external view returns (uint256) {
        return index.level();
    }
}

contract DeadOracle {
    function price() external pure returns (uint256) {
        revert("dead");
    }
}

contract Market {
    Router private immutable router;

    constructor(Router router_) {
        router = router_;
    }

    function mayBorrow(uint256 amount) external view returns (uint256) {
        return amount * router.getPrice(address(0xA)) / 2e18;
    }
}
