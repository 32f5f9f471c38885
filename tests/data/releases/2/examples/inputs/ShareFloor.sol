// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

interface IVault {
    function convertToAssets(uint256 shares) external view returns (uint256);
}

/// The lowest of a vault's last four daily share prices. It is meant to run behind a proxy.
contract ShareFloor {
    IVault private vault;
    uint256 private sampledAt;
    uint256 private count;
    uint256[4] private samples;

    constructor() {
        vault = IVault(address(1)); // so that nobody initializes the implementation
    }

    function initialize(IVault vault_) external {
        require(address(vault) == address(0), "initialized");
        vault = vault_;
    }

    function poke() external {
        require(block.timestamp >= sampledAt + 1 days, "too soon");
        uint256 sample = vault.convertToAssets(1e18);
        require(sample > 0, "empty vault");
        (samples[count++ % 4], sampledAt) = (sample, block.timestamp);
    }

    function price() external view returns (uint256 lowest) {
        require(count >= 4 && block.timestamp - sampledAt <= 3 days, "no recent samples");
        lowest = samples[0];
        for (uint256 i = 1; i < 4; i++) {
            if (samples[i] < lowest) lowest = samples[i];
        }
    }
}
