// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title Takes a contract's place, runs a copy of its code, and raises one word of one answer by 1%
/// @dev For tests only. Its code is followed by three words: the copy's address, the hash of the call's data, and the
/// word's place.
contract Tap {
    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory result) {
        uint256[3] memory settings;
        assembly ("memory-safe") {
            codecopy(settings, sub(codesize(), 96), 96)
        }
        bool ok;
        // solhint-disable-next-line avoid-low-level-calls
        (ok, result) = address(uint160(settings[0])).delegatecall(data);
        uint256 start = 32 * (settings[2] + 1);
        bool isTapped = uint256(keccak256(data)) == settings[1] && result.length >= start;
        assembly ("memory-safe") {
            if iszero(ok) { revert(add(result, 32), mload(result)) }
            if isTapped {
                let at := add(result, start)
                mstore(at, add(mload(at), sdiv(mload(at), 100)))
            }
        }
    }
}
