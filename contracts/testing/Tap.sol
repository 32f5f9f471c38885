// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {EditedAnswer} from "./EditedAnswer.sol";

/// @title Takes a contract's place, handles some calls in another way, and lets a copy of its code run the rest
/// @dev For tests only. Its code is followed by the encoded routes and the copy's address, and then by their length.
contract Tap {
    enum Way {
        // Return the route's data, as `vm.mockCall` does.
        Answer,
        // Make the call to the route's contract instead.
        Forward,
        // Run the code, and let the route's contract edit its answer.
        Edit,
        // Run the code, and raise by 1% the word whose place is the route's data.
        Raise,
        // Revert, as `vm.mockCallRevert` does.
        Refuse
    }

    struct Route {
        // It takes the calls that start with this.
        bytes start;
        Way way;
        address to;
        bytes data;
    }

    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory result) {
        (Route[] memory routes, address copy) = _settings();
        for (uint256 i = 0; i < routes.length; i++) {
            if (!_takes(routes[i], data)) continue;
            if (routes[i].way == Way.Answer) return routes[i].data;
            if (routes[i].way == Way.Refuse) _fail("");
            if (routes[i].way == Way.Forward) return _forward(routes[i].to, data);
        }
        bool ok;
        // solhint-disable-next-line avoid-low-level-calls
        (ok, result) = copy.delegatecall(data);
        for (uint256 i = 0; i < routes.length; i++) {
            if (!_takes(routes[i], data)) continue;
            if (routes[i].way == Way.Edit) (ok, result) = EditedAnswer(routes[i].to).edited(data, ok, result);
            else if (ok) _raise(result, abi.decode(routes[i].data, (uint256)));
        }
        if (!ok) _fail(result);
    }

    function _forward(address to, bytes calldata data) private returns (bytes memory result) {
        bool ok;
        // solhint-disable-next-line avoid-low-level-calls
        (ok, result) = to.call(data);
        if (!ok) _fail(result);
    }

    function _settings() private pure returns (Route[] memory, address) {
        uint256 size;
        assembly ("memory-safe") {
            codecopy(0, sub(codesize(), 32), 32)
            size := mload(0)
        }
        bytes memory encoded = new bytes(size);
        assembly ("memory-safe") {
            codecopy(add(encoded, 32), sub(codesize(), add(size, 32)), size)
        }
        return abi.decode(encoded, (Route[], address));
    }

    function _takes(Route memory route, bytes calldata data) private pure returns (bool) {
        uint256 size = route.start.length;
        return data.length >= size && keccak256(data[:size]) == keccak256(route.start);
    }

    function _raise(bytes memory result, uint256 place) private pure {
        if (result.length < 32 * (place + 1)) return;
        assembly ("memory-safe") {
            let at := add(add(result, 32), mul(place, 32))
            mstore(at, add(mload(at), sdiv(mload(at), 100)))
        }
    }

    function _fail(bytes memory reason) private pure {
        assembly ("memory-safe") {
            revert(add(reason, 32), mload(reason))
        }
    }
}
