// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IToken {
    function balanceOf(address owner) external view returns (uint256);
    function transfer(address to, uint256 amount) external returns (bool);
    function transferFrom(address from, address to, uint256 amount) external returns (bool);
}

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

interface IPool {
    function reserves(uint256 side) external view returns (uint256);
    function totalSupply() external view returns (uint256);
    function cumulative() external view returns (uint256);
    function swap(uint8 sold, uint256 amount, uint256 least) external returns (uint256);
}

library Feeds {
    function wad(IFeed feed) internal view returns (uint256) {
        (, int256 answer,, uint256 updatedAt,) = feed.latestRoundData();
        require(answer > 0 && block.timestamp - updatedAt < 1 days, "bad round");
        return uint256(answer) * 1e10;
    }
}

/// Lends dollars up to 75% of the collateral's value. From 80%, anyone may take a position over.
abstract contract Lending {
    IToken internal immutable coin;
    IToken internal immutable dollar;
    mapping(address => uint256) private held;
    mapping(address => uint256) private debt;

    constructor(IToken coin_, IToken dollar_) {
        (coin, dollar) = (coin_, dollar_);
    }

    function deposit(uint256 amount) external {
        held[msg.sender] += amount;
        require(coin.transferFrom(msg.sender, address(this), amount));
    }

    function borrow(uint256 amount) external {
        debt[msg.sender] += amount;
        require(debt[msg.sender] * 100 <= held[msg.sender] * forLoans() / 1e18 * 75, "too much");
        require(dollar.transfer(msg.sender, amount));
    }

    function liquidate(address owner) external {
        (uint256 owed, uint256 taken) = (debt[owner], held[owner]);
        require(owed * 100 > taken * forLiquidations() / 1e18 * 80, "sound");
        (debt[owner], held[owner]) = (0, 0);
        require(dollar.transferFrom(msg.sender, address(this), owed) && coin.transfer(msg.sender, taken));
    }

    function forLoans() internal view virtual returns (uint256);

    function forLiquidations() internal view virtual returns (uint256) {
        return forLoans();
    }
}
