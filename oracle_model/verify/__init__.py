"""Differential testing of a target against its model, and probing it without one."""
