"""Guessing a target file from a contract's ABI, code and source."""
