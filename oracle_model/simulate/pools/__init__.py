"""Uniswap's two pools in exact integers, the files that describe one, and reading a live one."""
