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

    /// @dev Ends the call. Where the mock has taken a contract's place, a copy of that contract's code handles it.
    /// The mock's code is then followed by a mark and the copy's address.
    function _lack() internal {
        uint256 last;
        assembly ("memory-safe") {
            codecopy(0, sub(codesize(), 32), 32)
            last := mload(0)
        }
        if (bytes12(bytes32(last)) != "the rest at:") revert InputLacksFunction(address(this), msg.sig);
        // solhint-disable-next-line avoid-low-level-calls
        (bool ok, bytes memory result) = address(uint160(last)).delegatecall(msg.data);
        assembly ("memory-safe") {
            if iszero(ok) { revert(add(result, 32), mload(result)) }
            return(add(result, 32), mload(result))
        }
    }
}
