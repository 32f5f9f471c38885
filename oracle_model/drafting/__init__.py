"""Drafting a target by running its contract, on made-up inputs or where it is deployed."""
