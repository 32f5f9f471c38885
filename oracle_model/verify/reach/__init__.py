"""What ran of a contract's code, and steering traces toward the rest."""
