"""From a stored capture to its rows of points.csv."""
