// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface Vm {
    function warp(uint256) external;
    function prank(address) external;
    function getBlockTimestamp() external view returns (uint256);
}

abstract contract Base {
    Vm internal constant vm = Vm(0x7109709ECfa91a80626fF3989D68f67F5b1DD12D);

    function skip(uint256 span) internal {
        vm.warp(vm.getBlockTimestamp() + span);
    }

    function near(uint256 a, uint256 b) internal pure {
        require(a * 1000 >= b * 999 && a * 1000 <= b * 1001, "not near");
    }
}

contract MockStablePool {
    uint256[] private held;
    uint256 private amp;
    uint256 private ampAtLastJoin;

    constructor(uint256[] memory held_, uint256 amp_) {
        (held, amp, ampAtLastJoin) = (held_, amp_, amp_);
    }

    function setBalance(uint256 i, uint256 amount) external {
        held[i] = amount;
    }

    function rampTo(uint256 amp_) external {
        amp = amp_;
    }

    function getBalances() external view returns (uint256[] memory) {
        return held;
    }

    function getAmplificationParameter() external view returns (uint256, bool) {
        return (amp, amp != ampAtLastJoin);
    }

    function getLastInvariant() external view returns (uint256, uint256) {
        return (2_000_000e18, ampAtLastJoin);
    }
}
