// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title What the mock inputs share
/// @notice For tests only: anyone can set a mock.
/// @dev No mock has a constructor, so that its code can be put in the place of a real contract. For the same reason,
/// each keeps its state in slots that no real contract has written.
abstract contract Mock {
    /// @notice The real contract has no such function either, or the target does not describe it.
    error InputLacksFunction(address input, bytes4 selector);

    /// @dev The time that lies `age` seconds back. A negative age is in the future.
    function _dated(int256 age) internal view returns (uint64) {
        // The kit gives no age that leaves 64 bits.
        unchecked {
            return uint64(uint256(int256(block.timestamp) - age));
        }
    }

    function _lack() internal view {
        revert InputLacksFunction(address(this), msg.sig);
    }
}
