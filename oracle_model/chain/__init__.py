"""Local chains, and the ways of running calls on them."""
