"""`recommend`: the limits at which no attack pays, one set of them, and how it bears stress."""
