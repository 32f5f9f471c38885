// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {CoinOracle} from "./Oracles.sol";
import {IToken} from "./Pool.sol";

/// Lends dollars against the project's coin, up to 75% of its value.
contract Lender {
    CoinOracle public immutable oracle;
    IToken public immutable coin;
    IToken public immutable dollar;
    mapping(address => uint256) public collateral;
    mapping(address => uint256) public debt;

    constructor(CoinOracle oracle_, IToken coin_, IToken dollar_) {
        (oracle, coin, dollar) = (oracle_, coin_, dollar_);
    }

    function deposit(uint256 amount) external {
        collateral[msg.sender] += amount;
        require(coin.transferFrom(msg.sender, address(this), amount), "not paid");
    }

    function borrow(uint256 amount) external {
        debt[msg.sender] += amount;
        uint256 value = collateral[msg.sender] * oracle.price() / 1e18;
        require(debt[msg.sender] <= value * 75 / 100, "too much");
        require(dollar.transfer(msg.sender, amount), "not sent");
    }
}
