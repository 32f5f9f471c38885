// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {GemaOracle} from "contracts/GemaOracle.sol";
import {MockFeed} from "contracts/testing/MockFeed.sol";

interface Vm {
    function envBytes(string calldata) external view returns (bytes memory);
    function envString(string calldata) external view returns (string memory);
    function ffi(string[] calldata) external returns (bytes memory);
    function toString(bytes calldata) external pure returns (string memory);
    function warp(uint256) external;
}

/// The usual way to test against a Python model in Foundry, for bench_speed.py: one call of ffi for each trace.
contract FfiTest {
    Vm constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);
    MockFeed feed;
    GemaOracle oracle;
    int256[50][] traces;

    function setUp() public {
        feed = new MockFeed();
        feed.setDecimals(18);
        oracle = new GemaOracle(feed, 20, 2e18, 12, 24, 48);
        traces = abi.decode(vm.envBytes("TRACES"), (int256[50][]));
    }

    function testFuzz_trace(uint256 pick) public {
        int256[50] memory prices = traces[pick % traces.length];
        string[] memory command = new string[](3);
        (command[0], command[1]) = (vm.envString("PYTHON"), vm.envString("MODEL"));
        command[2] = vm.toString(abi.encode(prices));
        int256[50] memory expected = abi.decode(vm.ffi(command), (int256[50]));
        for (uint256 i = 0; i < 50; i++) {
            vm.warp(1000 + 12 * i);
            feed.set(prices[i], uint64(1000 + 12 * i));
            oracle.update();
            (, int256 value,,,) = oracle.latestRoundData();
            require(value == expected[i], "mismatch");
        }
    }
}
