// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Adapter, HubOracle, ICurve, IFeed, IReporter, PoolOracle, ReportedOracle} from "../src/System.sol";

contract MockFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (1, 2000e8, block.timestamp, block.timestamp, 1);
    }
}

contract MockCurve {
    address[2] public coins = [address(0xA), address(0xB)];
    uint256 public price_oracle = 1.02e18;

    function get_dy(int128, int128, uint256 amount) external pure returns (uint256) {
        return amount * 102 / 100;
    }
}

contract MockReporter {
    uint256 public reportedAt = block.timestamp;

    function level(address) external pure returns (uint256, uint256) {
        return (1e15, 42e18);
    }
}

contract SystemTest {
    address internal constant GOLD = 0x1111111111111111111111111111111111111111;

    HubOracle internal hub;
    ReportedOracle internal reported;
    MockCurve internal curve;

    function setUp() public {
        MockFeed etherFeed = new MockFeed();
        hub = new HubOracle();
        hub.list("ETH/USD", new Adapter(IFeed(address(etherFeed))));
        curve = new MockCurve();
        new PoolOracle(ICurve(address(curve)));
        reported = new ReportedOracle();
    }

    function test_quote() public view {
        HubOracle.Ask[] memory asks = new HubOracle.Ask[](1);
        asks[0] = HubOracle.Ask("ETH/USD", 1e18);
        require(hub.quote(asks) == 2000e18);
    }

    function test_reported() public {
        reported.useReporter(IReporter(address(new MockReporter())));
        require(reported.price(GOLD) == 42e18);
    }
}
