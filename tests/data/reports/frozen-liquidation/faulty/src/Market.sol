// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {PriceRouter} from "./Router.sol";
import {IToken} from "./IToken.sol";

/// Lends dollars against two tokens: up to 75% of their value, with liquidation from 80%.
contract Market {
    PriceRouter public immutable router;
    IToken public immutable usd;
    IToken[2] public tokens;
    mapping(address => uint256[2]) public held;
    mapping(address => uint256) public debt;

    constructor(PriceRouter router_, IToken usd_, IToken a, IToken b) {
        (router, usd, tokens) = (router_, usd_, [a, b]);
    }

    function deposit(uint256 i, uint256 amount) external {
        held[msg.sender][i] += amount;
        require(tokens[i].transferFrom(msg.sender, address(this), amount));
    }

    function collateralValue(address who) public view returns (uint256 value) {
        for (uint256 i; i < 2; i++) {
            value += held[who][i] * router.getPrice(address(tokens[i])) / 1e18;
        }
    }

    function borrow(uint256 amount) external {
        debt[msg.sender] += amount;
        require(debt[msg.sender] * 100 <= collateralValue(msg.sender) * 75, "too much");
        require(usd.transfer(msg.sender, amount));
    }

    function liquidate(address who) external {
        uint256 value = collateralValue(who);
        require(debt[who] * 100 > value * 80, "sound");
        (uint256 owed, uint256[2] memory taken) = (debt[who], held[who]);
        delete debt[who];
        delete held[who];
        require(usd.transferFrom(msg.sender, address(this), owed));
        require(tokens[0].transfer(msg.sender, taken[0]) && tokens[1].transfer(msg.sender, taken[1]));
    }
}
