"""Pools. Each kind has a folder, with the pool as an input, in integers, in floats and on chain."""
