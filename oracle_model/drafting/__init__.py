"""Drafting a target by running its contract, on made-up inputs or in a world."""
