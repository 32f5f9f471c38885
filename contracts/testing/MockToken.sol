// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title An ERC-20 token with balances that anyone can set
/// @dev It logs nothing, since the kit looks only at the events of the contract under test.
contract MockToken is Mock {
    struct State {
        uint8 decimals;
        uint256 supply;
        mapping(address owner => uint256) balances;
        mapping(address owner => mapping(address spender => uint256)) allowances;
    }

    // solhint-disable-next-line payable-fallback
    fallback() external {
        _lack();
    }

    function setDecimals(uint8 decimals_) external {
        _state().decimals = decimals_;
    }

    function setBalance(address owner, uint256 amount) external {
        State storage state = _state();
        state.supply = state.supply + amount - state.balances[owner];
        state.balances[owner] = amount;
    }

    function mint(address owner, uint256 amount) external {
        _state().supply += amount;
        _state().balances[owner] += amount;
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        _state().allowances[msg.sender][spender] = amount;
        return true;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        mapping(address spender => uint256) storage allowed = _state().allowances[from];
        if (allowed[msg.sender] != type(uint256).max) allowed[msg.sender] -= amount;
        return _move(from, to, amount);
    }

    function balanceOf(address owner) external view returns (uint256) {
        return _state().balances[owner];
    }

    function allowance(address owner, address spender) external view returns (uint256) {
        return _state().allowances[owner][spender];
    }

    function totalSupply() external view returns (uint256) {
        return _state().supply;
    }

    function decimals() external view returns (uint8) {
        return _state().decimals;
    }

    function symbol() external pure returns (string memory) {
        return "MOCK";
    }

    function name() external pure returns (string memory) {
        return "Mock token";
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        _state().balances[from] -= amount;
        _state().balances[to] += amount;
        return true;
    }

    function _state() private pure returns (State storage state) {
        assembly {
            state.slot := 0x6f7261636c652d6d6f64656c2e546f6b656e
        }
    }
}
