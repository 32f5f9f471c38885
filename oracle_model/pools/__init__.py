"""Each kind of pool has one folder: as an input, in integers, in floats, and in a replay."""
