"""Proofs about the code that ships: the model by z3, the Solidity by solc's SMTChecker."""
