"""Each probe is a function of a baseline, under `@probe`, and a line in registry.py."""
