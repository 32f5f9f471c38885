"""The simulation in floats, on many paths at once. A test checks it against the exact one."""
