// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

/// @title A stranger's contract: it makes a list of calls in one transaction, and reads the oracle in between
/// @notice For tests only. Outside an attack, it passes each call on to the oracle. In the block of an attack, it
/// answers instead with the reading that the attack kept.
contract Stranger {
    struct Action {
        address to;
        uint256 value;
        bytes data;
        // What it pays to whoever calls it back during this action, if anything.
        address repayToken;
        uint256 repayAmount;
        // The offsets in the data of an amount, which is lowered until the call works.
        uint256[] amountAt;
        // The encoded actions that it takes when it is first called back, if any.
        bytes within;
    }

    struct Plan {
        Action[] preparations;
        Action[] actions;
        // The data of the oracle's read.
        bytes read;
        // Whose balances are reported. The zero address stands for ether.
        address[] tokens;
        // The reading to keep: in this callback of this action, counted from 1, or with callback 0 after it.
        uint256 keptAction;
        uint256 keptCallback;
        // An amount is lowered to within one part in so many of the most that works.
        uint256 precision;
    }

    struct Outcome {
        bool ok;
        bytes data;
    }

    struct Reading {
        uint256 action;
        uint256 callback;
        Outcome outcome;
    }

    uint256 private constant MOST_CALLBACKS = 4;
    /// @dev A payment by `transfer` or `send` leaves too little gas for anything.
    uint256 private constant LEAST_GAS = 100_000;
    uint256 private constant MOST_GAS = 12_000_000;
    /// @dev Less may work through rounding alone.
    uint256 private constant LEAST_AMOUNT = 10_000;
    bytes4 private constant ERC3156_CALLBACK = 0x23e30c8b;
    bytes4 private constant ERC721_CALLBACK = 0x150b7a02;
    bytes4 private constant ERC1155_CALLBACK = 0xf23a6e61;

    address private _oracle;
    bytes private _read;
    Reading[] private _readings;
    /// @dev The number of the action that is under way, or 0.
    uint256 private _action;
    uint256 private _callbacks;
    address private _repayToken;
    uint256 private _repayAmount;
    bool private _peeking;
    Outcome private _kept;
    uint256 private _keptAt;
    uint256 private _precision;
    uint256[] private _amounts;
    /// @dev The actions for the next callback. They stay here if one of them fails.
    bytes private _waiting;
    bool private _isWithin;

    error CalledByTheRead();

    receive() external payable {
        if (gasleft() > LEAST_GAS && _action != 0) _calledBack();
    }

    // solhint-disable-next-line no-complex-fallback
    fallback(bytes calldata data) external payable returns (bytes memory) {
        if (_peeking) revert CalledByTheRead();
        if (_action == 0) return _passOn(_keptAt == block.timestamp ? _kept : _call(_oracle, 0, data));
        _calledBack();
        if (msg.sig == ERC3156_CALLBACK) return abi.encode(keccak256("ERC3156FlashBorrower.onFlashLoan"));
        if (msg.sig == ERC721_CALLBACK || msg.sig == ERC1155_CALLBACK) return abi.encode(msg.sig);
        return abi.encode(true);
    }

    function strangerWatch(address oracle) external {
        _oracle = oracle;
    }

    /// @return outcomes How each action ended.
    /// @return readings The read before the actions, in each callback, and after each action.
    /// @return gains By how much each of its balances has risen.
    /// @return amounts The amount of each action that has one to lower, in the order in which they began.
    function strangerAttack(Plan calldata plan)
        external
        payable
        returns (Outcome[] memory outcomes, Reading[] memory readings, int256[] memory gains, uint256[] memory amounts)
    {
        for (uint256 i = 0; i < plan.preparations.length; i++) {
            _call(plan.preparations[i].to, 0, plan.preparations[i].data);
        }
        gains = _balances(plan.tokens);
        (_read, _precision) = (plan.read, plan.precision);
        delete _readings;
        delete _amounts;
        _look(0);
        outcomes = new Outcome[](plan.actions.length);
        for (uint256 i = 0; i < plan.actions.length; i++) {
            (_action, _callbacks) = (i + 1, 0);
            outcomes[i] = _take(plan.actions[i]);
            _look(0);
        }
        _action = 0;
        (readings, amounts) = (_readings, _amounts);
        _keep(readings, plan.keptAction, plan.keptCallback);
        int256[] memory balances = _balances(plan.tokens);
        for (uint256 i = 0; i < gains.length; i++) {
            gains[i] = balances[i] - gains[i];
        }
    }

    /// @notice Give ether to a contract that cannot refuse it, from one that destroys itself as it is created.
    function strangerGive(address to, uint256 amount) external {
        bytes memory code = abi.encodePacked(hex"73", to, hex"ff");
        assembly ("memory-safe") {
            pop(create(amount, add(code, 32), mload(code)))
        }
    }

    /// @notice Reverts with the outcome of the read, so that a read which writes leaves no trace.
    function strangerPeek() external {
        _peeking = true;
        _passOn(Outcome(false, abi.encode(_call(_oracle, 0, _read))));
    }

    /// @notice Always reverts, and with data only if the call has worked.
    function strangerTry(address to, uint256 value, bytes calldata data) external {
        _passOn(Outcome(false, _call(to, value, data).ok ? abi.encode(true) : bytes("")));
    }

    function _take(Action memory action) private returns (Outcome memory outcome) {
        (_repayToken, _repayAmount) = (action.repayToken, action.repayAmount);
        if (!_isWithin) delete _waiting;
        if (action.amountAt.length > 0) _amounts.push(_lower(action));
        if (_isWithin) return _call(action.to, action.value, action.data);
        _waiting = action.within;
        outcome = _call(action.to, action.value, action.data);
        outcome.ok = outcome.ok && _waiting.length == 0;
    }

    function _takeWaiting() private {
        (address token, uint256 amount, bool ok) = (_repayToken, _repayAmount, true);
        Action[] memory actions = abi.decode(_waiting, (Action[]));
        _isWithin = true;
        for (uint256 i = 0; i < actions.length; i++) {
            ok = _take(actions[i]).ok && ok;
        }
        (_repayToken, _repayAmount, _isWithin) = (token, amount, false);
        if (ok) delete _waiting;
    }

    /// @dev Leaves the largest amount that works in the action's data. If none does, the data stays as it was.
    function _lower(Action memory action) private returns (uint256 low) {
        (bytes memory data, uint256 offset) = (action.data, action.amountAt[0]);
        assembly ("memory-safe") {
            low := mload(add(add(data, 32), offset))
        }
        (uint256 most, uint256 high) = (low, low);
        while (!_works(action, low)) {
            (low, high) = (low / 1000, low);
            if (low < LEAST_AMOUNT) return _put(action, most);
        }
        while (high - low > 1 + low / _precision) {
            uint256 middle = low + (high - low) / 2;
            if (_works(action, middle)) low = middle;
            else high = middle;
        }
        _put(action, low);
    }

    function _works(Action memory action, uint256 amount) private returns (bool) {
        _put(action, amount);
        bytes memory data = abi.encodeCall(this.strangerTry, (action.to, action.value, action.data));
        return _call(address(this), 0, data).data.length > 0;
    }

    function _put(Action memory action, uint256 amount) private pure returns (uint256) {
        bytes memory data = action.data;
        for (uint256 i = 0; i < action.amountAt.length; i++) {
            uint256 offset = action.amountAt[i];
            assembly ("memory-safe") {
                mstore(add(add(data, 32), offset), amount)
            }
        }
        return amount;
    }

    function _calledBack() private {
        if (++_callbacks <= MOST_CALLBACKS) _look(_callbacks);
        if (_waiting.length > 0 && !_isWithin && _callbacks == 1) _takeWaiting();
        if (_repayAmount == 0) return;
        uint256 amount = _repayAmount;
        _repayAmount = 0;
        if (_repayToken == address(0)) _call(msg.sender, amount, "");
        else _call(_repayToken, 0, abi.encodeWithSignature("transfer(address,uint256)", msg.sender, amount));
    }

    function _look(uint256 callback) private {
        Outcome memory outcome;
        if (_oracle != address(0)) {
            outcome = abi.decode(_call(address(this), 0, abi.encodeCall(this.strangerPeek, ())).data, (Outcome));
        }
        _readings.push(Reading(_action, callback, outcome));
    }

    /// @dev If that callback never comes, as after a fix, the reading after its action is kept.
    function _keep(Reading[] memory readings, uint256 action, uint256 callback) private {
        for (uint256 i = 0; i < readings.length; i++) {
            if (readings[i].action == action && (readings[i].callback == callback || readings[i].callback == 0)) {
                (_kept, _keptAt) = (readings[i].outcome, block.timestamp);
                return;
            }
        }
    }

    /// @dev It holds some gas back, so that a call which burns all of its own does not end the attack.
    function _call(address to, uint256 value, bytes memory data) private returns (Outcome memory outcome) {
        uint256 limit = gasleft() / 4 * 3;
        if (limit > MOST_GAS && _waiting.length == 0) limit = MOST_GAS;
        // solhint-disable-next-line avoid-low-level-calls
        (outcome.ok, outcome.data) = to.call{value: value, gas: limit}(data);
    }

    function _balances(address[] calldata tokens) private returns (int256[] memory balances) {
        balances = new int256[](tokens.length);
        bytes memory question = abi.encodeWithSignature("balanceOf(address)", address(this));
        for (uint256 i = 0; i < tokens.length; i++) {
            if (tokens[i] == address(0)) balances[i] = int256(address(this).balance);
            else balances[i] = abi.decode(_call(tokens[i], 0, question).data, (int256));
        }
    }

    function _passOn(Outcome memory outcome) private pure returns (bytes memory data) {
        data = outcome.data;
        if (outcome.ok) return data;
        assembly ("memory-safe") {
            revert(add(data, 32), mload(data))
        }
    }
}
