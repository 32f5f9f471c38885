// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Scripted} from "../src/Oracles.sol";
import {vm} from "../test/Client.t.sol";

contract Deploy {
    function run() external {
        vm.startBroadcast();
        new Scripted(0x1234567890123456789012345678901234567890);
    }
}
