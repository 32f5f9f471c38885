// SPDX-License-Identifier: MIT
pragma solidity ^0.8.10;
import "../src/Desk.sol";

contract Coin {
    mapping(address => uint256) public balanceOf;
    mapping(address => mapping(address => uint256)) public allowance;

    constructor() {
        balanceOf[address(0xbeef)] = 5e18;
    }
}

contract DeskTest {
    WalletView lens;
    Farm farm;
    Coin coin;

    function setUp() public {
        lens = new WalletView();
        farm = new Farm();
        coin = new Coin();
    }

    function testRow() public view {
        require(lens.row(address(coin), address(0xbeef)).held == 5e18);
    }
}
