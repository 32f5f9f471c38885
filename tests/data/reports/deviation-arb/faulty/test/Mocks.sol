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

contract MockFeed {
    uint8 public constant decimals = 8;
    int256 private answer;
    bool private down;

    constructor(int256 answer_) {
        answer = answer_;
    }

    function set(int256 answer_) external {
        answer = answer_;
    }

    function setDown(bool down_) external {
        down = down_;
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        require(!down, "down");
        return (1, answer, block.timestamp, block.timestamp, 1);
    }
}

contract MockToken {
    uint8 public constant decimals = 18;
    mapping(address => uint256) public balanceOf;

    function mint(address to, uint256 amount) external {
        balanceOf[to] += amount;
    }

    function approve(address, uint256) external pure returns (bool) {
        return true;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        return transferFrom(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public returns (bool) {
        balanceOf[from] -= amount;
        balanceOf[to] += amount;
        return true;
    }
}
