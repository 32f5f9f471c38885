// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title Stands in for any contract, with fixed results for the functions that it is told of
/// @dev Its own functions have odd names, so that they hide none of the real contract's.
contract Stub is Mock {
    struct Answer {
        bytes data;
        uint256[] priceWords;
        uint256[] timeWords;
        bool reverts;
        // If it is set, `data` is a call to this contract, whose result is the answer.
        address source;
        // It is the answer to calls whose arguments have these words at these places.
        uint256[] argumentPlaces;
        bytes32[] arguments;
    }

    struct State {
        int256 price;
        uint64 time;
        bool halted;
        bool answersAll;
        mapping(bytes4 selector => Answer[]) answers;
    }

    error StubHalted();
    error StubRefuses();

    // solhint-disable-next-line no-complex-fallback, payable-fallback
    fallback(bytes calldata) external returns (bytes memory data) {
        State storage state = _state();
        if (state.answers[msg.sig].length == 0) {
            if (state.answersAll) return abi.encode(true);
            _lack();
        }
        if (state.halted) revert StubHalted();
        Answer storage answer = _firstThatFits(state.answers[msg.sig]);
        if (answer.reverts) revert StubRefuses();
        data = answer.data;
        if (answer.source != address(0)) return _ask(answer.source, data);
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
        Answer[] storage answers = _state().answers[selector];
        if (answers.length == 0 || answers[answers.length - 1].arguments.length != 0) answers.push();
        Answer storage answer = answers[answers.length - 1];
        (answer.data, answer.priceWords, answer.timeWords, answer.reverts) = (data, priceWords, timeWords, false);
        delete answer.source;
    }

    /// @notice The last answer that was defined for a function is whatever `source` returns for `call`.
    function stubAsk(bytes4 selector, address source, bytes calldata call) external {
        Answer[] storage answers = _state().answers[selector];
        Answer storage answer = answers[answers.length - 1];
        (answer.source, answer.data) = (source, call);
    }

    /// @notice The last answer that was defined for a function is only for these arguments, or is a revert.
    function stubNarrow(bytes4 selector, uint256[] calldata places, bytes32[] calldata arguments, bool reverts)
        external
    {
        Answer[] storage answers = _state().answers[selector];
        Answer storage answer = answers[answers.length - 1];
        (answer.argumentPlaces, answer.arguments, answer.reverts) = (places, arguments, reverts);
    }

    /// @notice Answer true to each function that it has not been told of.
    function stubAnswerAll() external {
        _state().answersAll = true;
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

    function _ask(address source, bytes memory call) private view returns (bytes memory result) {
        bool ok;
        // solhint-disable-next-line avoid-low-level-calls
        (ok, result) = source.staticcall(call);
        if (!ok) revert StubRefuses();
    }

    function _firstThatFits(Answer[] storage answers) private view returns (Answer storage answer) {
        for (uint256 i = 0; i < answers.length; i++) {
            answer = answers[i];
            bool fits = true;
            for (uint256 j = 0; j < answer.arguments.length; j++) {
                uint256 start = 4 + 32 * answer.argumentPlaces[j];
                fits = fits && bytes32(msg.data[start:start + 32]) == answer.arguments[j];
            }
            if (fits) return answer;
        }
        revert StubRefuses();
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
