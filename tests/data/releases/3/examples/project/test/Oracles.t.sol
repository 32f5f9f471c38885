// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {Lender} from "../src/Lender.sol";
import {CoinOracle, EtherOracle, IFeed, StakedOracle} from "../src/Oracles.sol";
import {IToken, Pool} from "../src/Pool.sol";
import {MockFeed, MockToken} from "./Mocks.sol";

contract OraclesTest {
    EtherOracle private etherOracle;
    StakedOracle private stakedOracle;
    CoinOracle private coinOracle;
    Lender private lender;

    function setUp() public {
        etherOracle = new EtherOracle(IFeed(address(new MockFeed(2000e8))), 3900);
        stakedOracle = new StakedOracle(etherOracle, IFeed(address(new MockFeed(1.15e8))));

        (MockToken coin, MockToken wrappedEther) = (new MockToken(), new MockToken());
        coin.mint(address(this), 1_000_000e18);
        wrappedEther.mint(address(this), 500e18);
        Pool pool = new Pool(IToken(address(coin)), IToken(address(wrappedEther)));
        pool.open([uint256(1_000_000e18), 500e18]);
        coinOracle = new CoinOracle(etherOracle, pool);

        MockToken dollar = new MockToken();
        lender = new Lender(coinOracle, IToken(address(coin)), IToken(address(dollar)));
        dollar.mint(address(lender), 400_000e18);
    }

    function test_prices() public view {
        require(etherOracle.price() == 2000e18 && stakedOracle.price() == 2300e18 && coinOracle.price() == 1e18);
    }
}
