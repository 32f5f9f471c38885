"""What is wrong with a contract, as a client gets it: its severity, its place and its cause."""
