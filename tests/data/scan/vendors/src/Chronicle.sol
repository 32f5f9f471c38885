// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IChronicle {
    function read() external view returns (uint256 value);
}

contract ChronicleOracle {
    IChronicle public immutable chronicle;

    constructor(IChronicle p) {
        chronicle = p;
    }

    function price() external view returns (uint256 v) {
        v = chronicle.read();
        require(v > 0);
    }
}
