"""Uniswap V2's pair, a constant product."""
