// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

interface ICurve {
    function coins(uint256) external view returns (address);
    function get_dy(int128, int128, uint256) external view returns (uint256);
    function price_oracle() external view returns (uint256);
}

interface IReporter {
    function level(address asset) external view returns (uint256 spread, uint256 value);
    function reportedAt() external view returns (uint256);
}

// It forgets the round's age.
contract Adapter {
    IFeed private immutable feed;

    constructor(IFeed feed_) {
        feed = feed_;
    }

    function price() external view returns (uint256) {
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(answer > 0 && updatedAt <= block.timestamp, "bad round");
        return uint256(answer) * 1e10;
    }
}

// Its read takes an array of structs, and a name that only its test knows.
contract HubOracle {
    struct Ask {
        string ticker;
        uint256 amount;
    }

    address private immutable owner = msg.sender;
    address private nextOwner;
    mapping(bytes32 => Adapter) private adapters;

    function list(string calldata ticker, Adapter adapter) external {
        require(msg.sender == owner, "not the owner");
        adapters[keccak256(bytes(ticker))] = adapter;
    }

    function acceptOwnership() external view {
        require(msg.sender == nextOwner, "not the next owner");
    }

    function quote(Ask[] calldata asks) external view returns (uint256) {
        return adapters[keccak256(bytes(asks[0].ticker))].price() * asks[0].amount / 1e18;
    }
}

// It needs the pool's two coins to differ, and takes a quote that a swap moves.
contract PoolOracle {
    ICurve private immutable pool;

    constructor(ICurve pool_) {
        pool = pool_;
    }

    function price() external view returns (uint256) {
        require(pool.coins(0) != pool.coins(1), "one coin");
        return pool.get_dy(0, 1, 1e18);
    }
}

// Its source has the price in its second word, and the date in another function.
contract ReportedOracle {
    IReporter private reporter;

    function useReporter(IReporter reporter_) external {
        require(address(reporter) == address(0), "it has one");
        reporter = reporter_;
    }

    function price(address asset) external view returns (uint256 value) {
        require(block.timestamp - reporter.reportedAt() <= 1 hours, "old");
        (, value) = reporter.level(asset);
    }
}
