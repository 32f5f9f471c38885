"""What feeds a contract. Each kind is one file, and a line in registry.py."""
