// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import "../src/BasketOracle.sol";
import "../src/Feeds.sol";
import "../src/Pairs.sol";
import "./Mocks.sol";

contract BasketOracleTest is Base {
    BasketOracle oracle;
    MockPair ethPair;
    MockPair daiPair;

    function setUp() public {
        vm.warp(1_800_000_000);
        address coin = address(new MockToken());
        ethPair = new MockPair(address(new MockToken()), coin, 1000e18, 2_000_000e18);
        daiPair = new MockPair(address(new MockToken()), coin, 2_000_000e18, 2_000_000e18);
        oracle = new BasketOracle(
            IPair(address(ethPair)),
            IFeed(address(new MockFeed(2000e8))),
            IPair(address(daiPair)),
            IFeed(address(new MockFeed(1e8)))
        );
        skip(1800);
        oracle.update();
    }

    function test_usual() public {
        near(oracle.price(), 1e18);
    }
}
