"""What is simulated: a scenario, its file, its oracles and its blocks."""
