"""Unknown numbers, the paths that code takes on them, and the solver."""
