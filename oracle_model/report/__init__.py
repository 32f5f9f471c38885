"""Text, JSON, charts and files made from the results of the other packages."""
