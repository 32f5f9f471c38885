// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Makes many calls in one, and reports how each ended
/// @notice For tests only. Its code is put at the sender's address, so that each callee sees that sender.
/// @dev The input is packed: one byte of flags, then for each call its address (20 bytes; zero to create a contract),
/// the length of its data (3 bytes) and the data. The output has, for each call, a MessagePack pair: whether it
/// succeeded, and up to 1,024 bytes of what it returned. Each call gets as much ether as the driver did.
/// The flag 1 logs the output as well. With the flag 2 the driver counts, in its first slot, the calls that use nearly
/// all of their gas. From the fourth on, it makes no more calls, and returns only the byte 0xc1.
contract Driver {
    uint256 private constant GAS_PER_CALL = 15_000_000;
    uint256 private constant NEARLY_ALL_GAS = 13_000_000;
    uint256 private constant MOST_EXHAUSTED = 4;
    uint256 private constant MAX_RETURNED = 1024;
    /// @dev An array of two, false, and a binary string whose length takes two bytes. True is one more than false.
    uint256 private constant PAIR_HEADER = 0x92c2c50000;

    // solhint-disable-next-line no-complex-fallback
    fallback() external payable {
        assembly {
            function stopIfExhausted() {
                if and(gt(and(byte(0, calldataload(0)), 2), 0), iszero(lt(sload(0), MOST_EXHAUSTED))) {
                    mstore8(0, 0xc1)
                    return(0, 1)
                }
            }

            stopIfExhausted()
            let end := 0
            for { let at := 1 } lt(at, calldatasize()) {} {
                let head := calldataload(at)
                let size := and(shr(72, head), 0xffffff)
                calldatacopy(end, add(at, 23), size)
                at := add(add(at, 23), size)
                let ok
                let gasBefore := gas()
                switch shr(96, head)
                case 0 { ok := gt(create(0, end, size), 0) }
                default { ok := call(GAS_PER_CALL, shr(96, head), callvalue(), end, size, 0, 0) }
                if gt(sub(gasBefore, gas()), NEARLY_ALL_GAS) {
                    if and(byte(0, calldataload(0)), 2) { sstore(0, add(sload(0), 1)) }
                    stopIfExhausted()
                }
                size := returndatasize()
                if gt(size, MAX_RETURNED) { size := MAX_RETURNED }
                mstore(end, shl(216, or(PAIR_HEADER, or(shl(24, ok), size))))
                returndatacopy(add(end, 5), 0, size)
                end := add(add(end, 5), size)
            }
            if and(byte(0, calldataload(0)), 1) { log0(0, end) }
            return(0, end)
        }
    }
}
