"""What each vendor's calls mean, how they go wrong, and whether a stranger can move them."""
