// SPDX-License-Identifier: MIT
pragma solidity ^0.8.20;

import {CarefulTreasury, Desk, Fund, KeptTreasury, Savings, Treasury} from "../src/Funds.sol";
import "../src/Lenders.sol";
import {MockEtherVault, MockFeed, MockPool, MockToken} from "./Mocks.sol";

/// A coin is worth two dollars.
abstract contract Market {
    IToken internal coin = IToken(address(new MockToken()));
    IToken internal dollar = IToken(address(new MockToken()));
    IFeed internal feed = IFeed(address(new MockFeed(2e8)));
    IPool internal pool = IPool(address(new MockPool(coin, dollar, 250_000e18, 500_000e18)));

    function fund(IToken token, address owner, uint256 amount) internal {
        MockToken(address(token)).mint(owner, amount);
    }

    function open(uint256 coins, uint256 dollars) internal returns (IPool) {
        return pool = IPool(address(new MockPool(coin, dollar, coins, dollars)));
    }
}

contract Spot is Market {
    Lending internal lender;

    function setUp() public {
        lender = new SpotLender(coin, dollar, pool);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract SpotSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new FeedLender(coin, dollar, feed);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Liquidation is Market {
    Lending internal lender;

    function setUp() public {
        lender = new CautiousLender(coin, dollar, pool, feed, true);
        fund(coin, address(feed), 2 ** 254); // more than there is of any real token
        fund(dollar, address(lender), 1_000_000e18);
        fund(coin, address(this), 100_000e18);
        lender.deposit(100_000e18);
        lender.borrow(140_000e18);
    }
}

contract LiquidationSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new CautiousLender(coin, dollar, pool, feed, false);
        fund(dollar, address(lender), 1_000_000e18);
        fund(coin, address(this), 100_000e18);
        lender.deposit(100_000e18);
        lender.borrow(140_000e18);
    }
}

contract WrongPriceSound is Market {
    Lending internal lender;

    function setUp() public {
        feed = IFeed(address(new MockFeed(20e8)));
        lender = new CautiousLender(coin, dollar, pool, feed, false);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Average is Market {
    Lending internal lender;

    function setUp() public {
        lender = new AverageLender(coin, dollar, open(2_500e18, 5_000e18), 10 minutes);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract AverageSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new AverageLender(coin, dollar, open(250_000_000e18, 500_000_000e18), 1 days);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Shares is Market {
    Lending internal lender;

    function setUp() public {
        lender = new ShareLender(pool, dollar, false);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract SharesSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new ShareLender(pool, dollar, true);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Gift is Market {
    Lending internal lender;

    function setUp() public {
        address reserve = address(new MockEtherVault(true));
        fund(dollar, reserve, 2_000e18);
        lender = new BackedLender(coin, dollar, reserve, false);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract GiftSound is Market {
    Lending internal lender;

    function setUp() public {
        address reserve = address(new MockEtherVault(true));
        fund(dollar, reserve, 2_000e18);
        lender = new BackedLender(coin, dollar, reserve, true);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Callback is Market {
    Lending internal lender;

    function setUp() public {
        lender = new VaultLender(coin, dollar, IEtherVault(address(new MockEtherVault{value: 100 ether}(false))));
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract CallbackSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new VaultLender(coin, dollar, IEtherVault(address(new MockEtherVault{value: 100 ether}(true))));
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract Entry is Market {
    Fund internal basket;

    function setUp() public {
        basket = new Fund(coin, dollar, pool, IFeed(address(0)));
        fund(coin, address(basket), 200_000e18);
        fund(dollar, address(basket), 400_000e18);
    }
}

contract EntrySound is Market {
    Fund internal basket;

    function setUp() public {
        basket = new Fund(coin, dollar, pool, feed);
        fund(coin, address(basket), 200_000e18);
        fund(dollar, address(basket), 400_000e18);
    }
}

contract Sandwich is Market {
    Treasury internal treasury;

    function setUp() public {
        treasury = new Treasury(coin, pool, IFeed(address(0)));
        fund(coin, address(treasury), 20_000e18);
    }
}

contract SandwichSound is Market {
    Treasury internal treasury;

    function setUp() public {
        treasury = new Treasury(coin, pool, feed);
        fund(coin, address(treasury), 1_000e18);
    }
}

contract Keeper is Market {
    Treasury internal treasury;

    function setUp() public {
        treasury = new KeptTreasury(coin, pool, IFeed(address(0)));
        fund(coin, address(treasury), 20_000e18);
    }
}

contract KeeperSound is Market {
    Treasury internal treasury;
    CarefulTreasury internal careful;

    function setUp() public {
        (treasury, careful) = (new KeptTreasury(coin, pool, feed), new CarefulTreasury(coin, pool));
        fund(coin, address(treasury), 1_000e18);
        fund(coin, address(careful), 20_000e18);
    }
}

contract FirstShare is Market {
    Savings internal savings;

    function setUp() public {
        savings = new Savings(coin, dollar, feed, 0);
    }
}

contract FirstShareSound is Market {
    Savings internal savings;

    function setUp() public {
        savings = new Savings(coin, dollar, feed, 1);
    }
}

contract Lag is Market {
    Desk internal desk;

    function setUp() public {
        desk = new Desk([coin, dollar], [feed, IFeed(address(new MockFeed(1e8)))], 10);
        fund(coin, address(desk), 100_000e18);
        fund(dollar, address(desk), 200_000e18);
    }
}

contract LagSound is Market {
    Desk internal desk;

    function setUp() public {
        desk = new Desk([coin, dollar], [feed, IFeed(address(new MockFeed(1e8)))], 150);
        fund(coin, address(desk), 100_000e18);
        fund(dollar, address(desk), 200_000e18);
    }
}

contract Outage is Market {
    Lending internal lender;

    function setUp() public {
        lender = new BackupLender(coin, dollar, pool, feed);
        fund(dollar, address(lender), 1_000_000e18);
    }
}

contract OutageSound is Market {
    Lending internal lender;

    function setUp() public {
        lender = new BackupLender(coin, dollar, IPool(address(0)), feed);
        fund(dollar, address(lender), 1_000_000e18);
    }
}
