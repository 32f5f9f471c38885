"""Probing a target for hazards, by comparing runs that differ in one thing."""
