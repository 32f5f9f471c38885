"""The simulation of one path of prices, in the integer arithmetic of the real contracts."""
