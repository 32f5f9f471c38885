"""The reference model: filters in fixed-point integers, and the oracle around them."""
