// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {MockToken} from "./MockToken.sol";

interface IVault {
    function deposit(uint256 assets, address receiver) external returns (uint256);
    function asset() external view returns (MockToken);
    function convertToAssets(uint256 shares) external view returns (uint256);
    function decimals() external view returns (uint8);
    function totalSupply() external view returns (uint256);
}

/// @title Sets the rate of an ERC-4626 vault over a mock token, as a gain or a loss of its assets does
/// @notice For tests only. A rate is the assets that one whole share is worth, in their smallest unit.
contract VaultMover {
    uint256 private constant WHOLE_SHARES = 1_000_000;

    IVault private _vault;
    MockToken private _asset;
    uint256 private _wholeShare;

    error RateDoesNotFollowBalance();

    function open(IVault vault, uint256 rate) external {
        (_vault, _asset, _wholeShare) = (vault, vault.asset(), 10 ** vault.decimals());
        if (vault.totalSupply() == 0) {
            // OpenZeppelin counts one virtual share and one virtual asset. With those, each rate is exact.
            uint256 assets = WHOLE_SHARES * _wholeShare - 1;
            _asset.mint(address(this), assets);
            _asset.approve(address(vault), assets);
            vault.deposit(assets, address(this));
        }
        moveTo(rate);
        uint256 shown = vault.convertToAssets(_wholeShare);
        if (shown + 1 < rate || shown > rate + 1) revert RateDoesNotFollowBalance();
    }

    function moveTo(uint256 rate) public {
        _asset.setBalance(address(_vault), (_vault.totalSupply() + 1) * rate / _wholeShare - 1);
    }
}
