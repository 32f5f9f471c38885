"""Running the Solidity and the Python on unknown numbers."""
