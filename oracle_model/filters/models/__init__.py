"""The models that a contract can be checked against: one file each, listed in registry.py."""
