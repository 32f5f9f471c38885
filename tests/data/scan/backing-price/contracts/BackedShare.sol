// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface IToken {
    function balanceOf(address) external view returns (uint256);
    function totalSupply() external view returns (uint256);
}

interface IFeed {
    function latestRoundData() external view returns (uint80, int256, uint256, uint256, uint80);
}

contract Safe {
    IToken public token;
    IFeed feed;

    constructor(IToken t, IFeed f) {
        token = t;
        feed = f;
    }

    function unitPrice() external view returns (uint256) {
        (, int256 a,, uint256 at,) = feed.latestRoundData();
        require(a > 0 && block.timestamp - at <= 1 hours);
        return uint256(a);
    }
}

interface IList {
    function safes() external view returns (Safe[] memory);
}

// A share is worth what the safes hold above the debt. Anyone can move that with a transfer.
contract BackedShare {
    IList list;
    IToken debt;
    IToken share;

    constructor(IList l, IToken d, IToken s) {
        list = l;
        debt = d;
        share = s;
    }

    function unitPrice() external view returns (uint256) {
        Safe[] memory all = list.safes();
        uint256 held;
        for (uint256 i; i < all.length; i++) {
            held += all[i].token().balanceOf(address(all[i])) * all[i].unitPrice() / 1e8;
        }
        return (held - debt.totalSupply()) * 1e8 / share.totalSupply();
    }
}
