"""The search for the best attack. docs/attacks.md describes the method.

A level is the logarithm of a price over the outside price, and money is in whole quote tokens.
"""
