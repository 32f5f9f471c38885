"""Proofs about the code that ships. The model and the Solidity are run symbolically, with z3."""
