"""The models that a contract can be held to. Each is one file, and a line in registry.py."""
