// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title Stands in for any contract, with a fixed result for each function that it is told of
/// @dev Its own functions have odd names, so that they hide none of the real contract's.
contract Stub is Mock {
    struct Answer {
        bool defined;
        bytes data;
        uint256[] priceWords;
        uint256[] timeWords;
    }

    struct State {
        int256 price;
        uint64 time;
        bool halted;
        mapping(bytes4 selector => Answer) answers;
    }

    error StubHalted();

    // solhint-disable-next-line no-complex-fallback, payable-fallback
    fallback(bytes calldata) external returns (bytes memory data) {
        State storage state = _state();
        Answer storage answer = state.answers[msg.sig];
        if (!answer.defined) _lack();
        if (state.halted) revert StubHalted();
        data = answer.data;
        for (uint256 i = 0; i < answer.priceWords.length; i++) {
            _addToWord(data, answer.priceWords[i], uint256(state.price));
        }
        for (uint256 i = 0; i < answer.timeWords.length; i++) {
            _addToWord(data, answer.timeWords[i], state.time);
        }
    }

    /// @notice A function returns `data`, with the price and the time added to the words at these places.
    function stubDefine(
        bytes4 selector,
        bytes calldata data,
        uint256[] calldata priceWords,
        uint256[] calldata timeWords
    ) external {
        _state().answers[selector] = Answer(true, data, priceWords, timeWords);
    }

    function stubShow(int256 price, int256 age) external {
        State storage state = _state();
        (state.price, state.time, state.halted) = (price, _dated(age), false);
    }

    /// @notice Revert on every call until the next price is shown.
    function stubHalt() external {
        _state().halted = true;
    }

    /// @notice Make a call as the contract that it stands for, and pass on how that ends.
    function stubRelay(address to, bytes calldata data) external {
        // solhint-disable-next-line avoid-low-level-calls
        (bool ok, bytes memory result) = to.call(data);
        assembly ("memory-safe") {
            if iszero(ok) { revert(add(result, 32), mload(result)) }
            return(add(result, 32), mload(result))
        }
    }

    function _addToWord(bytes memory data, uint256 place, uint256 amount) private pure {
        assembly ("memory-safe") {
            let at := add(add(data, 32), mul(place, 32))
            mstore(at, add(mload(at), amount))
        }
    }

    function _state() private pure returns (State storage state) {
        assembly {
            state.slot := 0x6f7261636c652d6d6f64656c2e53747562
        }
    }
}
