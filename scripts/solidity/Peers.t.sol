// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {GemaOracle} from "contracts/GemaOracle.sol";
import {AggregatorV3Interface} from "contracts/interfaces/AggregatorV3Interface.sol";
import {MockAggregator, MockFeed} from "contracts/testing/MockFeed.sol";

interface Vm {
    function envString(string calldata) external view returns (string memory);
    function ffi(string[] calldata) external returns (bytes memory);
    function parseBytes(string calldata) external pure returns (bytes memory);
    function readFile(string calldata) external view returns (string memory);
    function toString(bytes calldata) external pure returns (string memory);
    function warp(uint256) external;
}

/// The usual ways to test against a reference in Foundry, for bench_speed.py. Each fuzz run is one trace.
contract PeersTest {
    Vm constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
    MockFeed feed;
    GemaOracle oracle;
    GemaOracle other;
    int256[][] traces;

    function setUp() public {
        feed = new MockFeed();
        feed.open(MockAggregator(address(0)), 18, 12, 0, 0, 1);
        oracle = new GemaOracle(AggregatorV3Interface(address(feed)), 20, 2e18, 12, 24, 48);
        other = new GemaOracle(AggregatorV3Interface(address(feed)), 20, 2e18, 12, 24, 48);
        traces = abi.decode(vm.parseBytes(vm.readFile("traces.hex")), (int256[][]));
    }

    /// The model is in Python, and is called once for the trace.
    function testFuzz_ffi(uint256 pick) public {
        int256[] memory prices = traces[pick % traces.length];
        string[] memory command = new string[](3);
        (command[0], command[1]) = (vm.envString("PYTHON"), vm.envString("MODEL"));
        command[2] = vm.toString(abi.encodePacked(prices));
        int256[] memory expected = abi.decode(vm.ffi(command), (int256[]));
        for (uint256 i = 0; i < prices.length; i++) {
            require(step(i, prices[i]) == expected[i], "mismatch");
        }
    }

    /// The reference is written again in Solidity, so no process is started.
    function testFuzz_solidity(uint256 pick) public {
        int256[] memory prices = traces[pick % traces.length];
        int256 expected;
        for (uint256 i = 0; i < prices.length; i++) {
            int256 price = prices[i];
            expected = expected == 0 || price < expected ? price : expected + (price - expected) * 2 / 21;
            require(step(i, price) == expected, "mismatch");
        }
    }

    /// Two contracts read one feed, and no reference is needed.
    function testFuzz_pair(uint256 pick) public {
        int256[] memory prices = traces[pick % traces.length];
        for (uint256 i = 0; i < prices.length; i++) {
            int256 value = step(i, prices[i]);
            other.update();
            (, int256 otherValue,,,) = other.latestRoundData();
            require(value == otherValue, "mismatch");
        }
    }

    function step(uint256 number, int256 price) internal returns (int256 value) {
        vm.warp(1000 + 12 * number);
        feed.publish(price, 0);
        oracle.update();
        (, value,,,) = oracle.latestRoundData();
    }
}
