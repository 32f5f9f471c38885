// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Mock} from "./Mock.sol";

/// @title As much of an ERC-20 token as a pool and its oracle use, with balances that anyone can set
contract MockToken is Mock {
    struct State {
        uint8 decimals;
        mapping(address owner => uint256) balances;
    }

    // solhint-disable-next-line payable-fallback
    fallback() external {
        _lack();
    }

    function setDecimals(uint8 decimals_) external {
        _state().decimals = decimals_;
    }

    function setBalance(address owner, uint256 amount) external {
        _state().balances[owner] = amount;
    }

    function mint(address owner, uint256 amount) external {
        _state().balances[owner] += amount;
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        _state().balances[msg.sender] -= amount;
        _state().balances[to] += amount;
        return true;
    }

    function balanceOf(address owner) external view returns (uint256) {
        return _state().balances[owner];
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

    function _state() private pure returns (State storage state) {
        assembly {
            state.slot := 0x6f7261636c652d6d6f64656c2e546f6b656e
        }
    }
}
