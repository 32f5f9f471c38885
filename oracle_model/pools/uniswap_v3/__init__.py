"""Uniswap V3's pool, whose liquidity lies between ticks."""
