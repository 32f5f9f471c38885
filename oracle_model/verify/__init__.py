"""Comparing a contract with its model: the referees, the campaign, and the findings."""
