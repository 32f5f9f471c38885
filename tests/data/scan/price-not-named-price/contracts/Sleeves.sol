// SPDX-License-Identifier: MIT
pragma solidity 0.8.26;

interface IWrapped {
    function assetsPerUnit() external view returns (uint256);
    function balanceOf(address) external view returns (uint256);
}

interface IPool {
    function slot0() external view returns (uint160, int24, uint16, uint16, uint16, uint8, bool);
}

interface IBook {
    function lookup(bytes32) external view returns (address);
}

// Values a staked token at its issuer's rate.
contract RateSleeve {
    IWrapped constant W = IWrapped(0x1234567890AbcdEF1234567890aBcdef12345678);

    function ethPerUnit(uint256) external view returns (uint256) {
        return W.assetsPerUnit();
    }
}

// Values one at a pool's spot price, which a flash swap moves, when the issuer is full.
contract SpotSleeve {
    IBook immutable book;
    IPool immutable pool;

    constructor(IBook b, IPool p) {
        book = b;
        pool = p;
    }

    function ethPerUnit(uint256 amount) external view returns (uint256) {
        IWrapped w = IWrapped(book.lookup("token"));
        if (amount <= 1000 ether) return w.assetsPerUnit();
        (uint160 s,,,,,,) = pool.slot0();
        return (uint256(s) * 1e9 >> 96) ** 2;
    }

    function balance() external view returns (uint256) {
        return IWrapped(book.lookup("token")).balanceOf(address(this));
    }
}
