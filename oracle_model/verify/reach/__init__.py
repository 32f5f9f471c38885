"""Code coverage of a contract, and steering traces toward the branches that have not run."""
