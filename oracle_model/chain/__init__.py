"""Tools, compilers, local chains, and the ways of running calls on them."""
