// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {PriceRouter} from "./Router.sol";
import {IToken} from "./IToken.sol";

/// Holds two staking tokens. Their feeds, in ether, post a round only after a move of 2%.
contract BasketVault {
    uint256 public constant FEE = 0; // basis points, on the way in and on the way out
    PriceRouter public immutable router;
    IToken[2] public tokens;
    uint256[2] public held;
    uint256 public totalSupply;
    mapping(address => uint256) public balanceOf;

    constructor(PriceRouter router_, IToken a, IToken b) {
        (router, tokens) = (router_, [a, b]);
    }

    function sharePrice() public view returns (uint256) {
        if (totalSupply == 0) return 1e18;
        return (held[0] * priceOf(0) + held[1] * priceOf(1)) / totalSupply;
    }

    function deposit(uint256 i, uint256 amount) external returns (uint256 shares) {
        shares = amount * priceOf(i) / sharePrice() * (10_000 - FEE) / 10_000;
        (held[i], totalSupply) = (held[i] + amount, totalSupply + shares);
        balanceOf[msg.sender] += shares;
        require(tokens[i].transferFrom(msg.sender, address(this), amount));
    }

    function redeem(uint256 i, uint256 shares) external returns (uint256 amount) {
        amount = shares * sharePrice() / priceOf(i) * (10_000 - FEE) / 10_000;
        (held[i], totalSupply) = (held[i] - amount, totalSupply - shares);
        balanceOf[msg.sender] -= shares;
        require(tokens[i].transfer(msg.sender, amount));
    }

    function priceOf(uint256 i) private view returns (uint256) {
        return router.getPrice(address(tokens[i]));
    }
}
