"""A pool, a keeper, a lending market and an attacker around each oracle."""
