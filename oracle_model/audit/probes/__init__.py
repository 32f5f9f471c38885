"""Each probe is a function from a baseline to a result, under `@probe`, and a line in registry.py."""
