// SPDX-License-Identifier: MIT
pragma solidity ^0.8.10;

interface IToken {
    function balanceOf(address) external view returns (uint256);
    function allowance(address, address) external view returns (uint256);
}

// Shows a wallet's balance. It has nothing to do with prices, but for one function's name.
contract WalletView {
    struct Row {
        uint256 held;
        uint256 allowed;
    }

    function row(address token, address who) external view returns (Row memory) {
        return Row(IToken(token).balanceOf(who), IToken(token).allowance(who, address(this)));
    }

    function interestRate() external pure returns (uint256) {
        return 5e16;
    }
}

// Counts rewards for each staked token.
contract Farm {
    uint256 public rewardRate = 1e18;
    uint256 staked;
    uint256 start = block.timestamp;

    function stake(uint256 amount) external {
        staked += amount;
    }

    function rewardPerToken() external view returns (uint256) {
        return staked == 0 ? 0 : rewardRate * (block.timestamp - start) * 1e18 / staked;
    }
}
