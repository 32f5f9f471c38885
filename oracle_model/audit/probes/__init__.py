"""Each probe takes a bench and gives a result. It is one file, and a line in registry.py."""
