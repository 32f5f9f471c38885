// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title One price among a contract's answers, which a Tap hands over to be edited
/// @dev A price is scaled, and not replaced. So it keeps its units, and what moves the real answer still does.
contract EditedAnswer is Mock {
    /// @dev How a word of an answer follows the price.
    enum Form {
        Fixed,
        Price,
        Inverse,
        SquareRoot,
        Tick,
        // Uniswap v4's slot, with the square root in 160 bits and the tick above them.
        PackedSlot,
        Time,
        Milliseconds,
        // The whole answer is arrays, of which the first has a sum of ticks for each age that was asked about.
        TickSums
    }

    enum Condition {
        Usual,
        Reverting,
        Swapped,
        InACallback
    }

    struct Rule {
        bytes4 selector;
        // It is for the calls whose arguments have these words at these places.
        uint256[] argumentPlaces;
        bytes32[] arguments;
        // The answer if the contract gives none, and the form of each of its words.
        int256[] standIn;
        Form[] forms;
        // Places among the arguments, counted from 1: of an amount that is priced, and of an average's seconds.
        uint256 amountPlace;
        uint256 windowPlace;
        // The condition in which a stranger has moved it. With a window, only if that is 0.
        Condition movedIn;
        // Whether it is no read, but a call that fails within a callback.
        bool takesTheLock;
    }

    /// @dev A price, and the same as a square root and as ticks. The last two are relative to the usual price.
    struct Level {
        int256 answer;
        int256 root;
        int256 ticks;
    }

    int256 private constant ONE = 1e18;
    uint256 private constant LOW_BITS = type(uint160).max;

    Rule[] private _rules;
    int256 private _usual;
    /// @dev Whether the contract is a mock or is missing. A real one's refusal stands, and so does its zero.
    bool private _standsIn;
    Level private _calm;
    Level private _moved;
    uint64 private _time;
    Condition private _condition;

    function addRule(int256 usual, bool standsIn, Rule calldata rule) external {
        (_usual, _standsIn) = (usual, standsIn);
        _rules.push(rule);
    }

    /// @notice While a stranger moves the price, the reads that they cannot move keep the one before.
    function show(int256 answer, int256 root, int256 ticks, int256 age, Condition condition) external {
        if (condition == Condition.Usual) _calm = Level(answer, root, ticks);
        else _moved = Level(answer, root, ticks);
        (_time, _condition) = (_dated(age), condition);
    }

    // The result is edited in place, so it is in memory.
    // solhint-disable-next-line gas-calldata-parameters
    function edited(bytes calldata data, bool ok, bytes memory result) external view returns (bool, bytes memory) {
        for (uint256 i = 0; i < _rules.length; i++) {
            Rule storage rule = _rules[i];
            if (!_fits(rule, data)) continue;
            if (_condition == Condition.Reverting) return (false, "");
            if (rule.takesTheLock && _condition == Condition.InACallback) return (false, "");
            if (!ok && !_standsIn) return (ok, result);
            if (rule.takesTheLock) return (true, result.length == 0 || !ok ? new bytes(128) : result);
            return (true, _edit(rule, data, ok ? result : bytes("")));
        }
        return (ok, result);
    }

    function _edit(Rule storage rule, bytes calldata data, bytes memory result) private view returns (bytes memory) {
        bool isAveraged = rule.windowPlace != 0 && _argument(data, rule.windowPlace - 1) != 0;
        bool isMoved = _condition != Condition.Usual && _condition == rule.movedIn && !isAveraged;
        Level memory level = isMoved ? _moved : _calm;
        if (rule.forms[0] == Form.TickSums) return _tickSums(data, result, level.ticks);
        bool isMissing = result.length == 0;
        if (isMissing) result = new bytes(32 * rule.forms.length);
        for (uint256 i = 0; i < rule.forms.length && 32 * i < result.length; i++) {
            Form form = rule.forms[i];
            int256 word = _word(result, i);
            // A test's mock may not have been given a price yet.
            if (isMissing || (_standsIn && word == 0 && form != Form.Fixed)) word = _standIn(rule, i, data);
            _setWord(result, i, _follow(form, word, level));
        }
        return result;
    }

    function _standIn(Rule storage rule, uint256 place, bytes calldata data) private view returns (int256 word) {
        word = rule.standIn[place];
        if (rule.amountPlace != 0 && rule.forms[place] != Form.Fixed) {
            word = _scaled(int256(uint256(_argument(data, rule.amountPlace - 1))), word, ONE);
        }
    }

    function _follow(Form form, int256 word, Level memory level) private view returns (int256) {
        if (form == Form.Price) return _scaled(word, level.answer, _usual);
        if (form == Form.Inverse) return level.answer == 0 ? int256(0) : _scaled(word, _usual, level.answer);
        if (form == Form.SquareRoot) return _scaled(word, level.root, ONE);
        if (form == Form.Tick) return word + level.ticks;
        if (form == Form.Time) return int256(uint256(_time));
        if (form == Form.Milliseconds) return int256(uint256(_time)) * 1000;
        if (form == Form.Fixed) return word;
        uint256 root = uint256(_scaled(int256(uint256(word) & LOW_BITS), level.root, ONE));
        uint24 tick = uint24(int24(int24(word >> 160) + level.ticks));
        return int256(uint256(word) >> 184 << 184 | uint256(tick) << 160 | root & LOW_BITS);
    }

    function _tickSums(bytes calldata data, bytes memory result, int256 ticks) private view returns (bytes memory) {
        uint32[] memory ages = abi.decode(data[4:], (uint32[]));
        if (result.length == 0) {
            uint256[] memory times = new uint256[](ages.length);
            for (uint256 i = 0; i < ages.length; i++) {
                times[i] = block.timestamp + type(uint32).max - ages[i];
            }
            result = abi.encode(new int256[](ages.length), times, times, times);
        }
        uint256 first = uint256(_word(result, 0)) / 32 + 1;
        for (uint256 i = 0; i < ages.length; i++) {
            _setWord(
                result,
                first + i,
                _word(result, first + i) + ticks * (int256(block.timestamp) - int256(uint256(ages[i])))
            );
        }
        return result;
    }

    function _fits(Rule storage rule, bytes calldata data) private view returns (bool) {
        if (bytes4(data) != rule.selector) return false;
        for (uint256 i = 0; i < rule.arguments.length; i++) {
            if (_argument(data, rule.argumentPlaces[i]) != rule.arguments[i]) return false;
        }
        return true;
    }

    function _argument(bytes calldata data, uint256 place) private pure returns (bytes32) {
        uint256 start = 4 + 32 * place;
        return data.length < start + 32 ? bytes32(0) : bytes32(data[start:start + 32]);
    }

    /// @dev In two parts, as the whole product may not fit a word.
    function _scaled(int256 word, int256 above, int256 below) private pure returns (int256) {
        return word / below * above + word % below * above / below;
    }

    function _word(bytes memory data, uint256 place) private pure returns (int256 word) {
        assembly ("memory-safe") {
            word := mload(add(add(data, 32), mul(place, 32)))
        }
    }

    function _setWord(bytes memory data, uint256 place, int256 word) private pure {
        if (32 * (place + 1) > data.length) return;
        assembly ("memory-safe") {
            mstore(add(add(data, 32), mul(place, 32)), word)
        }
    }
}
