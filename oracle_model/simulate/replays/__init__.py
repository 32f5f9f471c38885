"""Replaying a history on Anvil: Uniswap's own pools, real oracles, and Morpho Blue."""
