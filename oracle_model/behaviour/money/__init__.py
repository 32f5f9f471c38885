"""How money moves when a stranger calls the real contracts that a read reaches."""
