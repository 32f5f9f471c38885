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

/// A pool that stays at one tick.
contract MockV3Pool {
    struct Observation {
        uint32 at;
        int56 sum;
        uint160 perLiquidity;
        bool initialized;
    }

    address public token0;
    address public token1;
    Observation[16] public observations;
    int24 private tick;
    uint16 private index;
    uint16 private slots = 1;

    constructor(address a, address b, int24 tick_) {
        (token0, token1, tick) = (a, b, tick_);
        observations[0] = Observation(uint32(block.timestamp), 0, 0, true);
    }

    function slot0() external view returns (uint160, int24, uint16, uint16, uint16, uint8, bool) {
        return (10 << 96, tick, index, slots, slots, 0, true);
    }

    function increaseObservationCardinalityNext(uint16 next) external {
        for (; slots < next; slots++) {
            observations[slots].at = 1;
        }
    }

    function touch() external {
        index = (index + 1) % slots;
        observations[index] = Observation(uint32(block.timestamp), sumAt(block.timestamp), 0, true);
    }

    function sumAt(uint256 time) private view returns (int56) {
        require(time >= observations[0].at, "OLD");
        return tick * int56(int256(time - observations[0].at));
    }

    function observe(uint32[] calldata ago) external view returns (int56[] memory sums, uint160[] memory other) {
        (sums, other) = (new int56[](ago.length), new uint160[](ago.length));
        for (uint256 i; i < ago.length; i++) {
            sums[i] = sumAt(block.timestamp - ago[i]);
        }
    }
}
