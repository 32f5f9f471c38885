// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {IToken} from "../src/Parts.sol";

contract MockFeed {
    uint8 public constant decimals = 8;
    int256 private answer;

    constructor(int256 answer_) {
        answer = answer_;
    }

    function set(int256 answer_) external {
        answer = answer_;
    }

    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80) {
        return (1, answer, block.timestamp, block.timestamp, 1);
    }
}

contract Token {
    mapping(address => uint256) public balanceOf;

    function transfer(address to, uint256 amount) external returns (bool) {
        return transferFrom(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) public returns (bool) {
        balanceOf[from] -= amount;
        balanceOf[to] += amount;
        return true;
    }
}

contract MockToken is Token {
    function mint(address to, uint256 amount) external {
        balanceOf[to] += amount;
    }
}

/// A constant-product pool with a fee of 0.3%, shares, and a running total of its price.
contract MockPool is Token {
    IToken[2] public tokens;
    uint256[2] public reserves;
    uint256 public totalSupply = 1_000e18;
    uint256 private total;
    uint256 private totalAt = block.timestamp;

    constructor(IToken coin, IToken dollar, uint256 coins, uint256 dollars) {
        (tokens, reserves) = ([coin, dollar], [coins, dollars]);
        MockToken(address(coin)).mint(address(this), coins);
        MockToken(address(dollar)).mint(address(this), dollars);
    }

    function cumulative() public view returns (uint256) {
        return total + reserves[1] * 1e18 / reserves[0] * (block.timestamp - totalAt);
    }

    function swap(uint8 sold, uint256 amount, uint256 least) external returns (uint256 out) {
        (total, totalAt) = (cumulative(), block.timestamp);
        out = amount * 997 * reserves[1 - sold] / (reserves[sold] * 1000 + amount * 997);
        require(out >= least, "too little");
        (reserves[sold], reserves[1 - sold]) = (reserves[sold] + amount, reserves[1 - sold] - out);
        require(tokens[sold].transferFrom(msg.sender, address(this), amount));
        require(tokens[1 - sold].transfer(msg.sender, out));
    }

    function join(uint256 shares) external {
        for (uint256 i = 0; i < 2; i++) {
            uint256 amount = reserves[i] * shares / totalSupply + 1;
            reserves[i] += amount;
            require(tokens[i].transferFrom(msg.sender, address(this), amount));
        }
        (balanceOf[msg.sender], totalSupply) = (balanceOf[msg.sender] + shares, totalSupply + shares);
    }
}

/// While it pays out, it may have burned the shares and not yet have noted the ether.
contract MockEtherVault {
    bool private immutable notesFirst;
    uint256 private assets = 100 ether;
    uint256 private supply = 100 ether;
    mapping(address => uint256) private shares;

    constructor(bool notesFirst_) payable {
        notesFirst = notesFirst_;
    }

    function enter() external payable {
        uint256 minted = msg.value * supply / assets;
        (shares[msg.sender], supply, assets) = (shares[msg.sender] + minted, supply + minted, assets + msg.value);
    }

    function leave(uint256 burned) external {
        uint256 amount = burned * assets / supply;
        (shares[msg.sender], supply) = (shares[msg.sender] - burned, supply - burned);
        if (notesFirst) assets -= amount;
        (bool ok,) = msg.sender.call{value: amount}("");
        require(ok);
        if (!notesFirst) assets -= amount;
    }

    function sharePrice() external view returns (uint256) {
        return assets * 1e18 / supply;
    }
}
