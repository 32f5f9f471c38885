"""The probes that follow a price to the money, in a world as it stands."""
