"""The search for the best attack. docs/attacks.md describes the method.

A level is the logarithm of a price over the outside price, and money is in whole quote tokens. A
side is 1 for a pump and -1 for a dump. A unit is a block or a sample, and consecutive units are
those that the attacker holds with no arbitrage between them, by proposing blocks in a row.
"""
