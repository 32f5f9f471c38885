"""The calls that a target file describes: checked against the ABI, and encoded for a chain."""
