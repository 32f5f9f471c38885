"""What a contract does: which answers a value follows, what a call changes, how money moves."""
