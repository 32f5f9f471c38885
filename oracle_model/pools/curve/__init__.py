"""Curve's StableSwap pools."""
