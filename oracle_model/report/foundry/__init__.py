"""A finding as a Foundry project with one test, which needs no library, not even forge-std."""
