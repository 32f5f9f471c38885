"""The model of each of the kit's contracts: a filter, with time, a feed and reverts around it."""
