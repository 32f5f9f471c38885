"""One path of prices, in the integers of the real contracts."""
