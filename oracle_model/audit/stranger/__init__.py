"""A stranger with money, who may call every real contract that a read reaches."""
