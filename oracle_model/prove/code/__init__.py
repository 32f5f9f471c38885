"""Symbolic execution of the Solidity and of the Python."""
