"""What it costs to move an oracle by a given share, whatever that gains."""
