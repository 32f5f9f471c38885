"""Steps: drawing them, running them on a chain, shrinking them and saving them."""
