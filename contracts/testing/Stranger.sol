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
    function strangerAttack(Plan calldata plan)
        external
        payable
        returns (Outcome[] memory outcomes, Reading[] memory readings, int256[] memory gains)
    {
        for (uint256 i = 0; i < plan.preparations.length; i++) {
            _call(plan.preparations[i].to, 0, plan.preparations[i].data);
        }
        gains = _balances(plan.tokens);
        _read = plan.read;
        delete _readings;
        _look(0);
        outcomes = new Outcome[](plan.actions.length);
        for (uint256 i = 0; i < plan.actions.length; i++) {
            Action calldata action = plan.actions[i];
            (_action, _callbacks, _repayToken, _repayAmount) = (i + 1, 0, action.repayToken, action.repayAmount);
            outcomes[i] = _call(action.to, action.value, action.data);
            _look(0);
        }
        _action = 0;
        readings = _readings;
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

    function _calledBack() private {
        if (++_callbacks <= MOST_CALLBACKS) _look(_callbacks);
        if (_repayAmount == 0) return;
        uint256 amount = _repayAmount;
        _repayAmount = 0;
        if (_repayToken == address(0)) _call(msg.sender, amount, "");
        else _call(_repayToken, 0, abi.encodeWithSignature("transfer(address,uint256)", msg.sender, amount));
    }

    function _look(uint256 callback) private {
        bytes memory peeked = _call(address(this), 0, abi.encodeCall(this.strangerPeek, ())).data;
        _readings.push(Reading(_action, callback, abi.decode(peeked, (Outcome))));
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
        // solhint-disable-next-line avoid-low-level-calls
        (outcome.ok, outcome.data) = to.call{value: value, gas: gasleft() / 4 * 3}(data);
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
