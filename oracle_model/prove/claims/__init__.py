"""What is claimed.

A claim about any number of steps is an induction: it shows that an invariant holds at the start,
and that one step from any state that meets it leads to another that does.
"""
