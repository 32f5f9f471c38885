"""Saying what a contract does instead: the cause of a mismatch, or the model that fits it."""
