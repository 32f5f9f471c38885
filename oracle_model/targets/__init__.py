"""Target files: which contract to run, and how to deploy, update and read it."""
