"""The same world in floats, on many paths at once. A test holds it to the exact one."""
