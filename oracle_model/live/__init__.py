"""A target on a chain of its own, driven through web3 by the user's tests."""
