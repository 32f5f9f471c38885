"""Comparing two contracts on the same steps, with no model."""
