"""A user's contract in the oracle's place: running it, what it follows, and attacking it."""
